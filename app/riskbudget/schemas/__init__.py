"""The wire format, and its translation to and from the model."""
