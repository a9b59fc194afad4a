"""Gathering a selection's flashes into a pseudo-labelled trial for the self-trainer."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from calibration.arrays import FloatArray
from calibration.p300.pseudo_labels import PseudoLabelledTrial
from policies.belief import WAKING, Items


@dataclass
class TrialNotes:
    """The record of a selection under way. It knows nothing of the phrase that is to be copied."""

    number: int
    prior: Sequence[float]
    rest: float
    """The prior chance that the subject is not attending."""
    flashes: list[tuple[Items, FloatArray]] = field(default_factory=list)
    """The items that each flash lit, and its epoch."""

    def trials(self, *, selected: bool) -> list[PseudoLabelledTrial]:
        """Return the selection as a list of one trial, or an empty list if no epoch has come."""
        if not self.flashes:
            return []
        keys = np.arange(len(self.prior))
        trial = PseudoLabelledTrial(
            number=self.number,
            epochs=np.array([epoch for _, epoch in self.flashes]),
            lit=np.array([np.isin(keys, items) for items, _ in self.flashes]),
            prior=np.array(self.prior),
            rest=self.rest,
            waking=WAKING,
            selected=selected,
        )
        return [trial]
