"""Gathering a selection's flashes into a lesson for the self-trainer."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from calibration.arrays import FloatArray
from calibration.p300.pseudo_labels import PseudoLabelledTrial
from policies.belief import Items


@dataclass
class TrialNotes:
    """A selection under way. It knows nothing of the phrase that is to be copied."""

    number: int
    prior: Sequence[float]
    rest: float
    flashes: list[tuple[Items, FloatArray]] = field(default_factory=list)
    """What each lit, and its epoch."""

    def lessons(self, *, selected: bool) -> list[PseudoLabelledTrial]:
        """One lesson, or none if no epoch has come."""
        if not self.flashes:
            return []
        lit = np.array([np.isin(np.arange(len(self.prior)), items) for items, _ in self.flashes])
        epochs = np.array([epoch for _, epoch in self.flashes])
        return [
            PseudoLabelledTrial(self.number, epochs, lit, np.array(self.prior), self.rest, selected)
        ]
