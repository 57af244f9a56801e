"""The pages that start and report a backtest, and the one that puts runs side by side."""
