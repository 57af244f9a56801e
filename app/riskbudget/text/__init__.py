"""What users read: messages, the units of their numbers, and names that stay text."""
