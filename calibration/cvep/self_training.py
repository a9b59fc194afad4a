"""A c-VEP model that goes on learning from the subject's own selections."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from calibration.arrays import FloatArray
from calibration.cvep.model import CvepModel, Observer, Windows
from calibration.cvep.training import CAPACITY, clean_windows, refit
from calibration.misfit import WATCHED_SELECTIONS
from calibration.p300.self_training import OPEN_SELECTIONS
from calibration.trainer import Hindsight, Probation, Revision

HALF_LIFE, FEWEST_NEW, NEW_SHARE = 1500, 30, 0.05
"""In windows. A refit waits for so many new ones, and for so large a share of the memory."""
LEAST_CHANCE, LEAST_REST = 0.9, 0.05
SLOW = 0.35
"""Of the evidence that the model expects. If the first selections give less, it does not fit."""


@dataclass(frozen=True)
class PseudoLabelledCodeTrial:
    """One selection's EEG, and all that was known of it beforehand."""

    number: int
    epochs: FloatArray
    """(windows, channels, points)"""
    drives: FloatArray
    """(windows, keys, 3, points)"""
    prior: FloatArray
    rest: float
    selected: bool

    @classmethod
    def of(
        cls,
        number: int,
        epochs: FloatArray,
        drives: FloatArray,
        prior: Sequence[float],
        rest: float,
        selected: bool,
    ) -> Self:
        """From the `drives` of just the keys on offer, which are those that have a prior."""
        every = np.zeros((len(epochs), len(prior), *drives.shape[2:]))
        every[:, np.flatnonzero(prior)] = drives
        return cls(number, epochs, every, np.array(prior), rest, selected)

    def evidence(self, model: CvepModel) -> FloatArray:
        """(keys,): that of all its windows together."""
        observer = Observer(model)
        total: FloatArray = np.nansum(
            list(map(observer.evidence, self.epochs, self.drives)), axis=0
        )
        return total


@dataclass
class _OpenLesson:
    """With its evidence by a model that had not seen it. Later selections may still change its key."""

    lesson: PseudoLabelledCodeTrial
    evidence: FloatArray
    hindsight: FloatArray | float = 1.0

    def windows(self, model: CvepModel) -> Windows:
        """None are kept unless the key is clear, and that the subject attended."""
        lesson, rest = self.lesson, max(self.lesson.rest, LEAST_REST)
        prior = lesson.prior * self.hindsight + 1e-300
        chances = special.softmax(
            [*(self.evidence + np.log((1 - rest) * prior / prior.sum())), np.log(rest)]
        )[:-1]
        windows = clean_windows(
            lesson.epochs, lesson.drives[:, chances.argmax()], model.artefacts, chances.max()
        )
        return windows.only(slice(None if chances.max() >= LEAST_CHANCE else 0))


class CodeTrainer:
    """A `Trainer`. Each refit is cross-validated, so its evidence is judged on windows that it had not learned."""

    def __init__(self, model: CvepModel) -> None:
        assert model.memory is not None
        self._model = self._good = model
        self._settled, self._open = model.memory, deque[_OpenLesson]()
        self._probation, self._new_windows, self._has_learned = Probation(), 0, False
        self._expected = float(model.held_out_evidence[:, 0].mean())
        self._first_rates: list[float] | None = []
        """The evidence a window in the run's first selections; None once they have been judged."""

    def learn(self, lessons: Sequence[PseudoLabelledCodeTrial], hindsight: Hindsight) -> Revision:
        misfit = reverted = False
        for lesson in lessons:
            if lesson.rest > 0.5:  # It began in a rest, and nobody knows when that ended.
                continue
            evidence = lesson.evidence(self._model)
            misfit |= self._is_misfit(lesson, evidence)
            if not lesson.selected:
                continue
            if self._is_worse(lesson, evidence):
                assert self._good.memory is not None
                self._model, self._settled, self._new_windows, reverted = (
                    self._good,
                    self._good.memory,
                    0,
                    True,
                )
                self._open.clear()
                evidence = lesson.evidence(self._model)
            self._open.append(_OpenLesson(lesson, evidence))
            self._new_windows += len(self._open[-1].windows(self._model))
        for scored in self._open:
            scored.hindsight = hindsight.get(scored.lesson.number, scored.hindsight)
        while len(self._open) > OPEN_SELECTIONS:
            self._settled = self._settled.followed_by(
                self._open.popleft().windows(self._model)
            ).only(slice(-CAPACITY, None))
        if is_due := self._new_windows >= max(FEWEST_NEW, NEW_SHARE * len(self._settled)):
            self._refit()
        return Revision(
            replace(self._model, memory=None) if is_due or reverted else None, reverted, misfit
        )

    def learned(self) -> CvepModel | None:
        if self._new_windows:
            self._refit()
        return self._model if self._has_learned else None

    def _is_misfit(self, lesson: PseudoLabelledCodeTrial, evidence: FloatArray) -> bool:
        if (rates := self._first_rates) is None:
            return False
        rates.append(float(evidence.max()) / len(lesson.epochs))
        is_slow = len(rates) >= 3 and float(np.median(rates)) < SLOW * self._expected
        self._first_rates = None if is_slow or len(rates) >= WATCHED_SELECTIONS else rates
        return is_slow

    def _is_worse(self, lesson: PseudoLabelledCodeTrial, evidence: FloatArray) -> bool:
        """Whether the model has now proved worse than the last good one. If it has proved better, it is that."""
        if self._model is self._good:
            return False
        ours, theirs = (
            special.logsumexp(each, b=lesson.prior)
            for each in (evidence, lesson.evidence(self._good))
        )
        if verdict := self._probation.judge(float(ours - theirs)):
            self._good = self._model
        return verdict is False

    def _refit(self) -> None:
        model = self._model
        windows = self._settled.followed_by(*(scored.windows(model) for scored in self._open))
        self._model = refit(windows, model.spec, model.artefacts, model.bits_per_second, HALF_LIFE)
        self._new_windows, self._has_learned = 0, True
