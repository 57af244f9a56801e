"""The side processes, which answer heavy requests that must not wait for a worker."""
