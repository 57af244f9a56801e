"""A backtest's form and report."""
