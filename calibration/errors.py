"""The error that this package raises for input it cannot use."""


class ModelError(ValueError):
    """A model cannot be trained, read or applied. The message names the cause and the remedy."""
