"""The pages: a form that builds a problem, and the reports. `api/routes` serves them."""
