"""The search for the best portfolio, and the proof that it is the best."""
