"""One module for each command: its options and its help. The work is imported when the command runs."""
