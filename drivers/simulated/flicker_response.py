"""A simulated head's response to coded flicker.

It is the sum of the responses to three kinds of event: a key's lighting up (a rise), its staying
lit for another bit (a hold), and the onset of the flicker. Each response is given at evenly spaced
knots, and is linear between them.
"""

import math
from dataclasses import dataclass

import numpy as np

from drivers.source import FloatArray

KNOTS_HZ = 120
"""A response is stored as its values at this rate, the knots, and is interpolated between them."""
FLICKER_KNOTS_SECONDS: FloatArray = np.arange(0, 0.4, 1 / KNOTS_HZ, dtype=np.float64)
"""The time of each knot after its event."""

# The kinds of event, as indices into the responses.
_RISE = 0
_HOLD = 1
_ONSET = 2


@dataclass
class _Gaze:
    """A stretch of flicker, with the code of the key that is looked at."""

    onset: float
    code: str
    bits_per_second: float
    end: float = math.inf

    def is_lit(self, bit: int) -> bool:
        """Whether the key is lit in the bit of this number. Its code repeats from the onset."""
        if bit < 0 or not self.code:
            return False
        return self.code[bit % len(self.code)] == "1"


class FlickerResponse:
    """Turns the flicker that is looked at into the EEG that it evokes.

    `responses` (3, knots, channels) are those to a rise, a hold and the onset, in microvolts.
    """

    def __init__(self, responses: FloatArray) -> None:
        # Two knots of zeros follow each response. Times outside the response are looked up there.
        self._responses = np.pad(responses, ((0, 0), (0, 2), (0, 0)))
        self._gazes: list[_Gaze] = []

    def begin(self, onset: float, code: str, bits_per_second: float) -> None:
        """Start the flicker, with the gaze on the key that has `code`, or on none if it is ''."""
        self.end(onset)
        self._gazes.append(_Gaze(onset, code, bits_per_second))

    def end(self, time: float) -> None:
        """Stop the flicker. The responses to its last events still run their course."""
        for gaze in self._gazes:
            gaze.end = min(gaze.end, time)

    def during(self, times: FloatArray) -> FloatArray | float:
        """The evoked EEG (samples, channels) at `times`, or a plain 0 if there is none.

        Flicker that is over is forgotten, so each call's times must follow the last call's.
        """
        earliest = times[0] - FLICKER_KNOTS_SECONDS[-1]
        self._gazes = [gaze for gaze in self._gazes if gaze.end > earliest]
        events = [event for gaze in self._gazes for event in _events(gaze, earliest, times[-1])]
        if not events:
            return 0.0
        event_times = np.array([time for time, _ in events])
        kinds = np.array([kind for _, kind in events])

        knot_count = len(FLICKER_KNOTS_SECONDS)
        positions = (times[:, None] - event_times) * KNOTS_HZ  # (samples, events), in knots
        positions[(positions < 0) | (positions > knot_count)] = knot_count
        knots = positions.astype(int)
        fractions = (positions % 1)[..., None]
        before = self._responses[kinds, knots]
        after = self._responses[kinds, knots + 1]
        total: FloatArray = ((1 - fractions) * before + fractions * after).sum(axis=1)
        return total


def _events(gaze: _Gaze, start: float, end: float) -> list[tuple[float, int]]:
    """The time and kind of each of a gaze's events between `start` and `end`."""
    first_bit = max(0, math.floor((start - gaze.onset) * gaze.bits_per_second))
    end_bit = math.ceil((min(end, gaze.end) - gaze.onset) * gaze.bits_per_second)
    events = []
    for bit in range(first_bit, end_bit):
        if gaze.is_lit(bit):
            kind = _HOLD if gaze.is_lit(bit - 1) else _RISE
            events.append((gaze.onset + bit / gaze.bits_per_second, kind))
    if gaze.onset >= start:
        events.append((gaze.onset, _ONSET))
    return events
