"""Turns the solver's `Solution` into the `Result` that a client reads."""
