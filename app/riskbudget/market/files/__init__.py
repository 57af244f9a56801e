"""The one reader of users' files: bytes to a grid of text, and a grid to what it holds."""
