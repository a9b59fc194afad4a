"""Which examples a model's memory keeps, and which of them a fit can use.

An example that was learned while a channel was left out holds NaN in that channel. All `epochs`
here are (n, channels, points), oldest first.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.arrays import BoolArray

RESERVE_SHARE = 0.5
"""The reserve of examples that have every channel, as a share of a memory's capacity."""


def have_channels(epochs: NDArray[Any], channels: Sequence[int]) -> BoolArray:
    """Return whether each of `epochs` has all these `channels`."""
    return np.asarray(np.isfinite(epochs[:, channels, 0]).all(axis=1))


def worth_keeping(epochs: NDArray[Any], capacity: int) -> BoolArray:
    """Return which `epochs` to keep: the latest `capacity`, and the latest with every channel.

    Those are the same unless a channel has been left out for long. Then the reserve is all that
    the model knows of that channel, and lets it be taken back.
    """
    is_kept = np.zeros(len(epochs), dtype=bool)
    is_kept[-capacity:] = True
    complete = np.flatnonzero(have_channels(epochs, range(epochs.shape[1])))
    is_kept[complete[-round(RESERVE_SHARE * capacity) :]] = True
    return is_kept


def check_remembered(epochs: NDArray[Any]) -> None:
    """Raise `ValueError` unless each channel is whole or left out, and some epoch has them all."""
    is_whole = np.isfinite(epochs).all(axis=2)
    is_left_out = np.isnan(epochs).all(axis=2)
    if not (is_whole | is_left_out).all() or not is_whole.all(axis=1).any():
        raise ValueError("its memory holds values that are no numbers")
