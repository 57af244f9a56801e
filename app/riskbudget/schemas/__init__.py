"""The wire types. `build` compiles them to the model, and `codecs` reads and writes them."""
