"""Cases with a formula or a convex program of their own."""
