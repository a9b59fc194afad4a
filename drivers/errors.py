"""The error that this package raises for input it cannot use."""


class DriverError(ValueError):
    """A device or file cannot be read. The message names the cause and the remedy."""
