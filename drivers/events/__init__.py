"""A recording's flashes and trials, from its own markers or from tables beside it."""
