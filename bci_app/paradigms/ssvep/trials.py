"""The trials that an SSVEP run is made of."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count

import numpy as np


@dataclass(frozen=True)
class Trial:
    seconds: float
    state: str | None = None
    """attend, rest or baseline; None in free control."""
    light: int | None = None
    """The one to look at, where the task knows."""
    target: str | None = None
    """The command in the green box."""


def green_boxes(commands: int, rng: np.random.Generator) -> Iterator[int]:
    """Each command once, in random order, over and over."""
    return chain.from_iterable(rng.permutation(commands).tolist() for _ in count())
