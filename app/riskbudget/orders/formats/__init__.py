"""One module a format. Each has `write`, which refuses what its format cannot carry."""
