"""The one reader of users' files. `reader` is the way in, and `source` holds the options and the record of a reading.

containers   bytes to sheets: archives, workbooks, Parquet and delimited text
cells        a sheet as a grid of text, and a cell as a number, a date or a name
history      a grid of dated values to prices or returns
tables       a grid with a row for each asset or group: budgets, positions, a covariance or its parts
"""
