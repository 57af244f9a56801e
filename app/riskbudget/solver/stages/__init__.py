"""The steps that a strategy is made of. Each reads the search, and offers it portfolios or proofs."""
