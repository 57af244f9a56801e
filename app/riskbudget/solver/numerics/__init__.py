"""Numerical tools that know nothing of portfolios."""
