"""How long work tells its caller how far it is."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done, and the share of it that is done."""


def silent(label: str, share: float) -> None:
    """A `Progress` that shows nothing."""
