"""Limits on positions: which assets to hold. Each choice leaves a problem that the other stages can solve."""
