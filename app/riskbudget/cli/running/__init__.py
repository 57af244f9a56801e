"""What each command does. These are slow to import, so a command loads its own only when it runs."""
