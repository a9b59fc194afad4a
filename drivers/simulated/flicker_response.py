"""A simulated head's response to coded flicker: the sum of its responses to each rise, each hold and the onset."""

import math
from dataclasses import dataclass

import numpy as np

from drivers.source import FloatArray

KNOTS_HZ = 120
FLICKER_KNOTS_SECONDS: FloatArray = np.arange(0, 0.4, 1 / KNOTS_HZ, dtype=np.float64)


@dataclass
class _Gaze:
    onset: float
    code: str
    bits_per_second: float
    end: float = math.inf


class FlickerResponse:
    def __init__(self, responses: FloatArray) -> None:
        """`responses` (3, knots, channels): to a key's lighting up, to its staying lit, and to the onset."""
        self._responses = np.pad(responses, ((0, 0), (0, 2), (0, 0)))
        self._gazes: list[_Gaze] = []

    def begin(self, onset: float, code: str, bits_per_second: float) -> None:
        """Keys start to flicker, and the one with this code is looked at. With no code, none is."""
        self.end(onset)
        self._gazes.append(_Gaze(onset, code, bits_per_second))

    def end(self, time: float) -> None:
        for gaze in self._gazes:
            gaze.end = min(gaze.end, time)

    def during(self, times: FloatArray) -> FloatArray | float:
        """(samples, channels), for times that follow those asked for before."""
        since = times[0] - FLICKER_KNOTS_SECONDS[-1]
        self._gazes = [gaze for gaze in self._gazes if gaze.end > since]
        causes = [cause for gaze in self._gazes for cause in _causes(gaze, since, times[-1])]
        if not causes:
            return 0.0
        onsets, kinds = map(np.array, zip(*causes, strict=True))
        places = (times[:, None] - onsets) * KNOTS_HZ
        places[(places < 0) | (places > len(FLICKER_KNOTS_SECONDS))] = len(FLICKER_KNOTS_SECONDS)
        knots, share = places.astype(int), (places % 1)[..., None]
        total: FloatArray = (
            (1 - share) * self._responses[kinds, knots] + share * self._responses[kinds, knots + 1]
        ).sum(1)
        return total


def _causes(gaze: _Gaze, start: float, end: float) -> list[tuple[float, int]]:
    """The time and the kind of each one between `start` and `end`."""
    code, rate = gaze.code, gaze.bits_per_second
    bits = range(
        max(0, math.floor((start - gaze.onset) * rate)),
        math.ceil((min(end, gaze.end) - gaze.onset) * rate),
    )
    lit = [bit for bit in bits if code and code[bit % len(code)] == "1"]
    causes = [
        (gaze.onset + bit / rate, int(bit > 0 and code[(bit - 1) % len(code)] == "1"))
        for bit in lit
    ]
    return causes + [(gaze.onset, 2)] * bool(gaze.onset >= start)
