"""The problem as arrays and plain types. Knows nothing of JSON, HTTP or Redis."""
