"""A grid of dated values to a series of prices or returns."""
