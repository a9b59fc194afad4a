"""A P300 model that goes on learning from the subject's own selections."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from sklearn.base import clone

from calibration.arrays import BoolArray, FloatArray
from calibration.misfit import Misfit
from calibration.p300.memory import Memory
from calibration.p300.model import P300Model
from calibration.p300.pseudo_labels import (
    PseudoLabelledTrial,
    delayed,
    log_likelihood,
    self_labels,
    standing_out,
)
from calibration.p300.soft_labels import SoftLabels
from calibration.preprocessing.artefacts import Trust
from calibration.trainer import Hindsight, Probation, Revision

CLASSIFIER_HALF_LIFE, SCORES_HALF_LIFE = 1200, 400
"""In flashes. A score model has few parameters, so it can follow the subject more closely."""
FEWEST_NEW, NEW_SHARE = 20, 0.04
"""A refit waits for so many new flashes, and for so large a share of the memory."""
OPEN_SELECTIONS = 8
"""The latest so many can still be relabelled."""
LEAST_WEIGHT = 0.5
"""A flash is learned only if the subject was more likely attending than not."""
STAYS_AT_REST = 0.98
CLEAR_ATTENTION = 5.0
"""A selection that gave no key is learned only if one key stands out by so many standard errors. Then the response
has shrunk or moved so far that the model takes it for rest."""
LAGS_SECONDS, CLEARER = np.arange(-4, 5) * 0.03, 1.0
"""The moves that are looked for, and the standard errors by which one must beat no move."""
OUTDATED = 0.2
"""The weight that is then left to all earlier flashes."""
JUDGED_FLASHES = 1000


@dataclass
class _OpenLesson:
    """A lesson as scored by a model that had not seen it. Only its `clean` epochs are learned."""

    lesson: PseudoLabelledTrial
    epochs: FloatArray
    clean: BoolArray
    scores: FloatArray
    evidence: FloatArray
    typical: float
    hindsight: FloatArray | float = 1.0

    def labels(self) -> SoftLabels:
        lesson = self.lesson
        return self_labels(
            lesson.lit, lesson.prior * self.hindsight, lesson.rest, self.evidence, self.typical
        )

    def as_memory(self) -> Memory:
        labels = self.labels()
        kept = self.clean & (labels.weights > LEAST_WEIGHT)
        return Memory(
            self.epochs[kept].astype(np.float16),
            self.scores[kept],
            labels.chances[kept],
            labels.weights[kept],
        )


class SelfTrainer:
    """A `Trainer`. It refits the classifier to its memory, and the score model to scores made before learning."""

    def __init__(self, model: P300Model) -> None:
        assert model.memory is not None
        self._model = self._good = model
        self._settled = model.memory
        self._open: deque[_OpenLesson] = deque()
        self._probation, self._misfit = Probation(), Misfit(model.score_model)
        self._new_flashes, self._has_learned = 0, False
        self._rest = 0.0
        """The chance that the subject was resting at the end of the last selection."""

    def learn(self, lessons: Sequence[PseudoLabelledTrial], hindsight: Hindsight) -> Revision:
        misfit = reverted = recovered = False
        for lesson in lessons:
            lesson = replace(lesson, rest=max(lesson.rest, STAYS_AT_REST * self._rest))
            scored = self._scored(lesson, self._model)
            if not scored.clean.any():
                continue
            self._rest = 1 - scored.labels().weights[-1]
            if not lesson.selected:
                misfit |= self._misfit.add_empty()
                if (lag := self._lag_of_attention(scored)) is None:
                    continue
                self._start_over(lag)
                recovered, scored = True, self._scored(replace(lesson, rest=0.0), self._model)
                self._rest = 0.0
            misfit |= self._misfit.add(scored.as_memory())
            if self._is_worse(scored):
                self._revert()
                reverted, scored = True, self._scored(lesson, self._model)
            self._open.append(scored)
            self._new_flashes += len(scored.as_memory())
        for scored in self._open:
            scored.hindsight = hindsight.get(scored.lesson.number, scored.hindsight)
        self._settle(OPEN_SELECTIONS)
        is_due = self._new_flashes >= max(FEWEST_NEW, NEW_SHARE * len(self._settled))
        changed = reverted | (is_due and self._refit()) | recovered
        return Revision(
            replace(self._model, memory=None) if changed else None, reverted, misfit, recovered
        )

    def learned(self) -> P300Model | None:
        if self._new_flashes:
            self._refit()
        return self._model if self._has_learned else None

    def _lag_of_attention(self, scored: _OpenLesson) -> int | None:
        """By how many points the response comes late, if some key stands out at any lag. Else it was a rest."""
        model, lit = self._model, scored.lesson.lit[scored.clean]
        epochs = scored.lesson.epochs[scored.clean]
        lags = {round(seconds * model.spec.preprocessing.epoch_rate_hz) for seconds in LAGS_SECONDS}
        proof = {
            lag: standing_out(lit, model.classifier.decision_function(delayed(epochs, -lag)))
            for lag in lags
        }
        best = max(proof, key=lambda lag: proof[lag] - CLEARER * bool(lag))
        return best if proof[best] > CLEAR_ATTENTION else None

    def _start_over(self, lag: int) -> None:
        """Move what was learned to where the response now is, and let it give way to what comes."""
        self._settle(0)
        self._settled = replace(self._settled, epochs=delayed(self._settled.epochs, lag))
        self._refit()
        self._good, self._probation = self._model, Probation()
        self._settled = self._settled.faded(OUTDATED)

    def _settle(self, left_open: int) -> None:
        while len(self._open) > left_open:
            self._settled = self._settled.followed_by(self._open.popleft().as_memory())

    def _scored(self, lesson: PseudoLabelledTrial, model: P300Model) -> _OpenLesson:
        clean = np.array(
            [model.artefacts.inspect(epoch)[1] is Trust.FULL for epoch in lesson.epochs]
        )
        epochs = np.where(clean[:, None, None], lesson.epochs, 0.0)
        scores = model.classifier.decision_function(epochs)
        evidence = np.where(clean, model.score_model.evidence(scores), 0.0)
        typical = model.score_model.evidence(
            model.score_model.quantiles(np.linspace(0.02, 0.98, 25))[0]
        ).mean()
        return _OpenLesson(
            lesson, epochs / model.artefacts.scale, clean, scores, evidence, float(typical)
        )

    def _is_worse(self, scored: _OpenLesson) -> bool:
        """Whether the model has now proved worse than the last good one. If it has proved better, it is that."""
        if self._model is self._good:
            return False
        lesson, attended = scored.lesson, scored.labels().weights > LEAST_WEIGHT
        ours, theirs = (
            log_likelihood(lesson.lit, lesson.prior, attended * each.evidence)
            for each in (scored, self._scored(lesson, self._good))
        )
        if verdict := self._probation.judge(ours - theirs):
            self._good = self._model
        return verdict is False

    def _revert(self) -> None:
        assert self._good.memory is not None
        self._model, self._settled, self._new_flashes = self._good, self._good.memory, 0
        self._open.clear()

    def _refit(self) -> bool:
        """False, with nothing changed, if the memory holds too few clear flashes of a class."""
        model, memory = (
            self._model,
            self._settled.followed_by(*(scored.as_memory() for scored in self._open)),
        )
        judged = memory.latest(JUDGED_FLASHES)
        kept, labels = judged.labels(np.inf).clear()
        self._new_flashes = 0
        if np.bincount(labels, minlength=2).min() < 5:
            return False
        epochs = memory.epochs.astype(float) * model.artefacts.scale
        self._model = replace(
            model,
            classifier=clone(model.classifier).fit_soft(
                epochs, memory.labels(CLASSIFIER_HALF_LIFE)
            ),
            score_model=model.score_model.fit_soft(memory.scores, memory.labels(SCORES_HALF_LIFE)),
            held_out_scores=judged.scores[kept],
            held_out_labels=labels,
            memory=memory,
        )
        self._has_learned = True
        return True
