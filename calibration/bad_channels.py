"""Finding the channels that are flat, railed or noisy, and leaving them out of a model."""

from dataclasses import replace

import numpy as np

from calibration.arrays import FloatArray
from calibration.errors import ModelError
from calibration.model import InputSpec

MOST_DEAD_EPOCHS_SHARE = 0.2
"""A channel is bad if it is flat or railed in more than this share of the epochs."""
NOISY_RATIO = 8.0
"""A channel is noisy if its amplitude is over this many times that of the median channel."""
QUIET_RATIO = 0.03
"""A channel is all but flat if its amplitude is under this share of the median channel's."""


def without_bad_channels(epochs: FloatArray, spec: InputSpec) -> tuple[FloatArray, InputSpec]:
    """Return `epochs` (n, channels, points) and their `spec` with only the good channels.

    Raises `ModelError` if there are none.
    """
    good = _good_channels(epochs)
    if not good:
        raise ModelError(
            "The signal is unusable: every channel is flat, railed or full of gaps. Check the "
            "electrodes, the reference and the amplifier's connection."
        )
    good_names = tuple(spec.channels[channel] for channel in good)
    bad_names = tuple(name for channel, name in enumerate(spec.channels) if channel not in good)
    return epochs[:, good], replace(spec, channels=good_names, bad_channels=bad_names)


def _good_channels(epochs: FloatArray) -> list[int]:
    """Return the indices of the channels to keep. In `epochs`, flat or railed stretches are NaN."""
    is_dead = np.asarray(np.isnan(epochs).any(axis=2))
    # An epoch in which every channel is dead fell in a gap, which is no one channel's fault.
    is_received = ~is_dead.all(axis=1)
    if not is_received.any():
        return []
    dead_shares = is_dead[is_received].mean(axis=0)
    alive = np.flatnonzero(dead_shares <= MOST_DEAD_EPOCHS_SHARE).tolist()
    if not alive:
        return []
    amplitudes = [np.median(np.abs(epochs[~is_dead[:, channel], channel])) for channel in alive]
    typical = np.median(amplitudes)
    return [
        channel
        for channel, amplitude in zip(alive, amplitudes, strict=True)
        if QUIET_RATIO * typical <= amplitude <= NOISY_RATIO * typical
    ]
