"""Subjects who answer a flash with evidence, drawn from a model or from their own recorded epochs."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_app.errors import BciError
from bci_app.offline.recordings import require_events
from bci_app.paradigms.p300.replay import evidence_in
from calibration.model import P300Model
from drivers.recording import Recording
from policies.belief import FloatArray
from policies.responses import Responses

EDGES_SECONDS = (0.3, 0.5, 0.7, 1.0, 1.5)
FEWEST_IN_A_BIN = 8


@dataclass(frozen=True)
class SimulatedP300:
    """One set of responses, or one for each span of time since the last target that `EDGES_SECONDS` marks off."""

    bins: Sequence[Responses]

    def draw(self, lit: bool, since_target: float, rng: np.random.Generator) -> float:
        return self.bins[min(bisect(EDGES_SECONDS, since_target), len(self.bins) - 1)].draw(lit, rng)


def recorded(recordings: Sequence[Recording], model: P300Model, by_time: bool) -> SimulatedP300:
    """The model's evidence for each labelled epoch. One that says nothing is drawn as often as it occurred."""
    rows = []
    for recording in recordings:
        require_events(recording)
        last_target = -math.inf
        for event, evidence in zip(recording.events, np.nan_to_num(evidence_in(recording, model)), strict=True):
            if event.is_target is not None:
                rows.append((evidence, event.is_target, bisect(EDGES_SECONDS, event.onset - last_target)))
            last_target = event.onset if event.is_target else last_target
    evidence, labels, bins = np.array(rows).reshape(-1, 3).T
    if len(set(labels)) < 2:
        raise BciError("--responses needs flashes labelled as target and as nontarget. Give a labelled recording.")

    def pool(label: bool, centre: int) -> FloatArray:
        """A thin bin borrows from its neighbours."""
        reaches = range(len(EDGES_SECONDS) + 1) if by_time else [len(EDGES_SECONDS)]
        pools: list[FloatArray] = [evidence[(labels == label) & (np.abs(bins - centre) <= reach)] for reach in reaches]
        return next((values for values in pools if len(values) >= FEWEST_IN_A_BIN), pools[-1])

    centres = range(len(EDGES_SECONDS) + 1 if by_time else 1)
    return SimulatedP300([Responses(pool(True, centre), pool(False, centre)) for centre in centres])
