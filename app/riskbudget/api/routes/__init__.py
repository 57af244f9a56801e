"""One module for each group of paths. A route reads the request, hands it on, and shapes the reply."""
