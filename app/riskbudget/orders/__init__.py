"""Target weights and an account in; orders out. Orders are written here and never sent."""
