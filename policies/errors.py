"""The error that this package raises for input it cannot use."""


class PolicyError(ValueError):
    """A policy or keyboard cannot be built as asked. The message gives the cause and a remedy."""
