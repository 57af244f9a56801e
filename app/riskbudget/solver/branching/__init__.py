"""Branch and bound over regions of portfolios."""
