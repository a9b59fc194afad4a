"""The c-VEP decoder's part of self-training. The algorithm is in `calibration.self_training`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from calibration.arrays import FloatArray
from calibration.cvep.model import CvepModel, Observer, Windows
from calibration.cvep.training import clean_windows, refit
from calibration.preprocessing.artefacts import ArtefactDetector
from calibration.self_training import WATCHED_TRIALS, ScoredTrial, Screening, SelfTraining

HALF_LIFE_WINDOWS = 1500
"""A window counts half as much in a refit after this many later ones."""
LEAST_KEY_CHANCE = 0.9
"""A trial is learned only if one key was attended with at least this posterior chance."""
LEAST_REST = 0.05
"""The floor on the chance of rest. Even where a choice is forced, the subject may not attend."""
MOST_REST = 0.5
"""A trial that more likely began in a rest is ignored, since nobody knows when the rest ended."""
LEAST_EVIDENCE_SHARE = 0.35
"""A model fits if a run's first trials give at least this share of the evidence it expects."""
FEWEST_JUDGED_TRIALS = 3
"""The number of trials needed before their median evidence can show a misfit."""


@dataclass(frozen=True)
class PseudoLabelledCodeTrial:
    """One selection's EEG, and all that was known of it beforehand."""

    number: int
    epochs: FloatArray
    """(windows, channels, points)"""
    regressors: FloatArray
    """(windows, keys, 3, points): the event regressors of every key."""
    prior: FloatArray
    """(keys,)"""
    rest: float
    """The prior chance that the subject was not attending when the selection began."""
    selected: bool
    """False if the selection ended with no key."""

    @classmethod
    def of(
        cls,
        number: int,
        epochs: FloatArray,
        regressors: FloatArray,
        prior: Sequence[float],
        rest: float,
        selected: bool,
    ) -> Self:
        """Build a trial from the `regressors` of just the keys on offer: those with a prior."""
        of_every_key = np.zeros((len(epochs), len(prior), *regressors.shape[2:]))
        of_every_key[:, np.flatnonzero(prior)] = regressors
        return cls(number, epochs, of_every_key, np.array(prior), rest, selected)

    def evidence(self, model: CvepModel) -> FloatArray:
        """Return each key's evidence (keys,), summed over the windows that are not spoilt."""
        observer = Observer(model)
        by_window = list(map(observer.evidence, self.epochs, self.regressors))
        total: FloatArray = np.nansum(by_window, axis=0)
        return total


class ScoredWindows(ScoredTrial[PseudoLabelledCodeTrial, Windows]):
    """A c-VEP trial with each key's total evidence (keys,)."""

    def __init__(self, trial: PseudoLabelledCodeTrial, model: CvepModel) -> None:
        super().__init__(trial, trial.evidence(model))
        self._artefacts = model.artefacts

    def examples(self) -> Windows:
        """Return the clean windows, labelled with the likeliest key; none unless that is clear."""
        chances = self._key_chances()
        regressors = self.trial.regressors[:, chances.argmax()]
        windows = clean_windows(self.trial.epochs, regressors, self._artefacts, chances.max())
        if chances.max() >= LEAST_KEY_CHANCE:
            return windows
        return windows.only(slice(0))

    def lead_over(self, rival_evidence: FloatArray) -> float:
        own = special.logsumexp(self.evidence, b=self.trial.prior)
        rival = special.logsumexp(rival_evidence, b=self.trial.prior)
        return float(own - rival)

    def _key_chances(self) -> FloatArray:
        """Return the posterior (keys,) of attention to each key. The remainder is that of rest."""
        rest = max(self.trial.rest, LEAST_REST)
        prior = self.trial.prior * self.hindsight + 1e-300
        log_keys = self.evidence + np.log((1 - rest) * prior / prior.sum())
        chances: FloatArray = special.softmax([*log_keys, np.log(rest)])[:-1]
        return chances


class MisfitDetector:
    """Watches a run's first trials for too little evidence. It reports a misfit at most once."""

    def __init__(self, model: CvepModel) -> None:
        self._expected_nats_per_window = _expected_nats_per_window(model)
        self._nats_per_window: list[float] = []
        self._has_reported = False

    def allow_for(self, model: CvepModel) -> None:
        """Expect no more than this model does, which is one of other channels."""
        expected = _expected_nats_per_window(model)
        self._expected_nats_per_window = min(self._expected_nats_per_window, expected)

    def add(self, scored: ScoredWindows) -> bool:
        """Add one trial. Return whether to report a misfit now."""
        rates = self._nats_per_window
        if self._has_reported or len(rates) >= WATCHED_TRIALS:
            return False
        rates.append(float(scored.evidence.max()) / len(scored.trial.epochs))
        if len(rates) >= FEWEST_JUDGED_TRIALS:
            least_rate = LEAST_EVIDENCE_SHARE * self._expected_nats_per_window
            self._has_reported = float(np.median(rates)) < least_rate
        return self._has_reported


class CodeTrainer(SelfTraining[CvepModel, PseudoLabelledCodeTrial, Windows]):
    """Trains a c-VEP model on the subject's own selections.

    Each refit is cross-validated, so its evidence is judged on windows that it had not learned.
    """

    fewest_new_examples = 30
    least_new_share = 0.05

    def __init__(self, model: CvepModel) -> None:
        super().__init__(model)
        self._misfit = MisfitDetector(model)

    def _memory_of(self, model: CvepModel) -> Windows:
        assert model.memory is not None
        return model.memory

    def _score(self, trial: PseudoLabelledCodeTrial, model: CvepModel) -> ScoredWindows:
        return ScoredWindows(trial, model)

    def _screen(
        self, trial: PseudoLabelledCodeTrial
    ) -> Screening[PseudoLabelledCodeTrial, Windows]:
        if trial.rest > MOST_REST:
            return Screening(accepted=None)
        scored = self._score(trial, self.model)
        misfit = self._misfit.add(scored)
        return Screening(accepted=scored if trial.selected else None, misfit=misfit)

    def _fit(self, memory: Windows) -> CvepModel:
        model = self.model
        return refit(memory, model.spec, model.artefacts, model.bits_per_second, HALF_LIFE_WINDOWS)

    def _fit_to_channels(self, memory: Windows, artefacts: ArtefactDetector) -> CvepModel:
        model = refit(memory, self.model.spec, artefacts, self.model.bits_per_second)
        self._misfit.allow_for(model)
        return model


def _expected_nats_per_window(model: CvepModel) -> float:
    return float(model.held_out_evidence[:, 0].mean())
