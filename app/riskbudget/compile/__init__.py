"""Checks what a request means, and compiles it to the standard form of `riskbudget.model`."""
