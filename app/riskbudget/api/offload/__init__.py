"""The threads and side processes that answer the requests which must not wait for a worker."""
