"""The wire types. `riskbudget.compile` turns them into the model, and `codecs` reads and writes them."""
