"""Tables with a row for each asset or group."""
