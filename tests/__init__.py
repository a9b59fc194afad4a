"""A regular package, or else a dependency's package of the same name would win."""
