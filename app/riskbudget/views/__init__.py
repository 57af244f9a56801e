"""What is shown of a result, as rows of figures in their units, for the command and the pages alike."""
