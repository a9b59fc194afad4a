"""The paradigms. Each folder fills the `Paradigm` protocol, and `registry` lists them."""
