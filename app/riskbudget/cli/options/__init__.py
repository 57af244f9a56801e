"""How options are declared and parsed. Nothing here loads a numerical library."""
