"""Telling from a run's epochs which channels are lost, and when they are sound again."""

from collections import deque

import numpy as np

from calibration.arrays import BoolArray, FloatArray

MOST_LOST_SHARE = 1 / 2
"""The largest share of its channels that a model may be refitted without. Beyond it, the fault is
more likely in the cap or the reference, and the rest cannot be trusted either."""
NOISY_RATIO = 2.5
"""A channel is noisy in an epoch if it has grown this many times as much as the typical one."""
QUIET_RATIO = 0.1
"""A channel is all but flat if it has shrunk to this share, even against the typical one."""
JUDGED_EPOCHS = 40
"""The number of latest epochs that are judged: four to eight seconds, which outlasts blinks."""
LOST_SHARE = 0.7
"""A channel is lost once it is faulty in more than this share of the judged epochs."""
SOUND_SHARE = 0.2
"""A lost channel seems sound while it is faulty in at most this share."""
FIRST_PROOF_EPOCHS = 10
"""A lost channel is back once it has seemed sound for this many epochs. The number doubles each
time, so that a loose lead cannot interrupt the subject every few seconds."""
LONGEST_PROOF_EPOCHS = 1000


class LostChannels:
    """Follows the channels whose standard deviations at calibration were `scale` (channels, 1)."""

    def __init__(self, scale: FloatArray) -> None:
        self._scale = scale
        self.is_lost: BoolArray = np.zeros(len(scale), dtype=bool)
        self._faults: deque[BoolArray] = deque(maxlen=JUDGED_EPOCHS)
        self._sound_epochs = np.zeros(len(scale), dtype=int)
        self._proof_epochs = np.full(len(scale), FIRST_PROOF_EPOCHS)

    def lose(self, is_dead: BoolArray) -> None:
        """Count as lost the channels (channels,) that are known to be dead."""
        self.is_lost |= is_dead
        self._sound_epochs[is_dead] = 0

    def add(self, epoch: FloatArray) -> None:
        """Judge one more epoch (channels, points), in which a dead channel holds NaN."""
        sizes = np.sqrt(((epoch / self._scale) ** 2).mean(axis=1))
        if np.isnan(sizes).mean() > MOST_LOST_SHARE:
            return  # A gap, or a cap that has come off, is no one channel's fault.
        self._faults.append(_are_faulty(sizes))
        faulty_shares = np.sum(self._faults, axis=0) / JUDGED_EPOCHS
        self.is_lost |= faulty_shares > LOST_SHARE

        seems_sound = np.mean(self._faults, axis=0) <= SOUND_SHARE
        self._sound_epochs = np.where(self.is_lost & seems_sound, self._sound_epochs + 1, 0)
        is_back = self._sound_epochs >= self._proof_epochs
        self.is_lost &= ~is_back
        doubled = np.minimum(2 * self._proof_epochs, LONGEST_PROOF_EPOCHS)
        self._proof_epochs = np.where(is_back, doubled, self._proof_epochs)


def _are_faulty(sizes: FloatArray) -> BoolArray:
    """Return which channels are dead, noisy or all but flat, from their `sizes` in deviations.

    A change that most channels share, such as a movement or another gain, makes none faulty.
    """
    living = np.sort(sizes[np.isfinite(sizes)])
    lower_median = living[(len(living) - 1) // 2]
    upper_median = living[len(living) // 2]
    largest = NOISY_RATIO * max(1.0, lower_median)
    smallest = QUIET_RATIO * min(1.0, upper_median)
    is_sound: BoolArray = (smallest <= sizes) & (sizes <= largest)
    return ~is_sound
