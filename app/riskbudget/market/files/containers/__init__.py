"""A file's bytes to its sheets: archives, workbooks and delimited text."""
