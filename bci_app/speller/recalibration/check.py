"""Trying a fresh model on a mark that it has not seen, while the old model keeps the keyboard."""

import numpy as np
from scipy import stats

from bci_app.speller.recalibration.decoding import Scorer, Stimulus
from calibration.arrays import FloatArray
from calibration.model import InputSpec
from policies.belief import Belief, Evidence, Items
from policies.rest.idle import REST_AT_RESTART
from policies.typing.keys import EMPTY, Keys

CONFIDENCE = 0.95
LEAST_DEVIATIONS = 2.7
"""The z-score by which the mark's evidence must outrank the other keys'. The mark flashes most, so
it would win by default if a model gave too much evidence to every flash."""
LONGEST_SECONDS = 30.0


class MarkCheck:
    """One selection by a fresh model, from a uniform prior over `keys`. It should give `mark`.

    The model's epochs, as its spec `narrow` describes them, are cut from the `wide` ones.
    """

    def __init__(
        self, scorer: Scorer, keys: Keys, mark: str, narrow: InputSpec, wide: InputSpec
    ) -> None:
        self._scorer = scorer
        self._mark = keys.index(mark)
        self._belief = Belief([key != EMPTY for key in keys], REST_AT_RESTART)
        self._columns = narrow.columns_in("the EEG", wide.channels, wide.rate_hz)
        offsets = narrow.preprocessing.offsets
        first_point = int(np.abs(wide.preprocessing.offsets - offsets[0]).argmin())
        self._points = slice(first_point, first_point + len(offsets))
        self._first_onset: float | None = None
        self._of_mark: list[float] = []
        self._of_others: list[float] = []

    def add(self, stimulus: Stimulus, wide_epoch: FloatArray) -> bool | None:
        """Take the next epoch. Returns whether the mark was selected, or None if it is too soon."""
        if self._first_onset is None:
            self._first_onset = stimulus.onset
        evidence = self._scorer(wide_epoch[self._columns, self._points], stimulus)
        if np.isfinite(evidence).all():
            self._belief.update(stimulus.items, evidence)
            self._sort(stimulus.items, evidence)
        if self._belief.confidence >= CONFIDENCE:
            if self._belief.best != self._mark:
                return False
            if self._stands_out():
                return True
        return None if stimulus.onset - self._first_onset < LONGEST_SECONDS else False

    def _sort(self, items: Items, evidence: Evidence) -> None:
        """File evidence under the mark or the others. Of evidence for every key, each gets one."""
        if not isinstance(evidence, np.ndarray):
            sample = self._of_mark if self._mark in items else self._of_others
            sample.append(evidence)
            return
        by_item = dict(zip(items, evidence.tolist(), strict=True))
        self._of_mark.append(by_item.pop(self._mark))
        if others := list(by_item.values()):
            self._of_others.append(others[len(self._of_others) % len(others)])

    def _stands_out(self) -> bool:
        if not (self._of_mark and self._of_others):
            return False
        return bool(stats.ranksums(self._of_mark, self._of_others).statistic >= LEAST_DEVIATIONS)
