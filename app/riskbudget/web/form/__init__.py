"""The form that states a problem."""
