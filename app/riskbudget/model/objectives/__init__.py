"""What a problem maximises. Each type has a file, and `base` says what all must give."""
