"""What runs in the recalibration's process: it keeps the latest examples, and fits models."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from bci_app.speller.recalibration.decoding import Example, FreshDecoding
from calibration.errors import ModelError
from calibration.lag_search import SPANS_SECONDS
from calibration.model import InputSpec, Model
from calibration.readiness import readiness

KEPT_SECONDS = max(SPANS_SECONDS)
REACH_SECONDS = (40, 80, 40, KEPT_SECONDS)
"""How far back successive looks go. A long span changes slowly, and costs most."""


class Fitter:
    """Looks for a response to the marked key, in wide epochs that `spec` describes."""

    def __init__(self, decoding: FreshDecoding, spec: InputSpec) -> None:
        self._decoding = decoding
        self._spec = spec
        self._examples: list[Example] = []
        self._reaches = cycle(REACH_SECONDS)

    def look(self, new_examples: Sequence[Example], since: float) -> Model | None:
        """Add examples, and forget those from before the time `since`.

        Returns a model, if one can be fitted that would end a calibration.
        """
        oldest = max(since, new_examples[-1].onset - KEPT_SECONDS)
        self._examples += [example for example in new_examples if np.isfinite(example.epoch).any()]
        self._examples = [example for example in self._examples if example.onset >= oldest]
        start = new_examples[-1].onset - next(self._reaches)
        examples = [example for example in self._examples if example.onset >= start]
        if not examples:
            return None
        try:
            model = self._decoding.fit(examples, self._spec)
        except ModelError:  # Too few of the epochs are sound.
            return None
        if model is None or readiness(model, len(examples)) < 1:
            return None
        return model
