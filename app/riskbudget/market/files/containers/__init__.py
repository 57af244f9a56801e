"""A file's bytes to its sheets: archives, workbooks, Parquet and delimited text."""
