"""The job that finds one portfolio."""
