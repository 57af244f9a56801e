"""The job that solves a problem on each date of a history."""
