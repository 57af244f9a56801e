"""Price and return files to tables, and tables to estimates of risk."""
