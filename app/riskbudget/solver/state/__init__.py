"""What a search has found so far, and its record."""
