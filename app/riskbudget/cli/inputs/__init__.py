"""From the options that were given, and the files that they name, to a request."""
