"""The use cases: each takes a request and gives its reply, in this process. Only `solve` loads the solver."""
