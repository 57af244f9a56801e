"""A sheet as a grid of text, and a cell as a number, a date or a name."""
