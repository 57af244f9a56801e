"""Local optima, and the points from which they are sought. Read `nlp` first."""
