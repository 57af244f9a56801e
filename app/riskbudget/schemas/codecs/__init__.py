"""Between the wire types and JSON text, NumPy and pandas values, and hashes."""
