"""A job's report: one module for each of its parts."""
