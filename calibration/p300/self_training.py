"""The P300 decoder's part of self-training. The algorithm is in `calibration.self_training`."""

from dataclasses import replace

import numpy as np

from calibration.arrays import FloatArray
from calibration.p300.latency import delayed, response_lag
from calibration.p300.memory import Memory
from calibration.p300.misfit import MisfitDetector
from calibration.p300.model import P300Model
from calibration.p300.pseudo_labels import PseudoLabelledTrial, log_likelihood, pseudo_labels
from calibration.p300.refitting import refit, rescored
from calibration.p300.scores import ScoreModel
from calibration.p300.soft_labels import SoftLabels
from calibration.preprocessing.artefacts import ArtefactDetector
from calibration.self_training import ScoredTrial, Screening, SelfTraining

CLASSIFIER_HALF_LIFE_FLASHES = 1200
"""A flash counts half as much for the classifier after this many later ones."""
SCORES_HALF_LIFE_FLASHES = 400
"""The score model's half-life. It has few parameters, and so can follow the subject closely."""
LEAST_ATTENTION = 0.5
"""A flash is learned only if the subject was more likely attending than not."""
STAYS_AT_REST = 0.98
"""The chance that a subject who was resting at the end of one trial still is as the next begins."""
OUTDATED_WEIGHT = 0.2
"""The weight that is left to all earlier flashes once the response has shrunk or moved."""
TYPICAL_LEVELS = np.linspace(0.02, 0.98, 25)
"""The quantiles of the targets' scores over which their evidence is averaged."""


class ScoredFlashes(ScoredTrial[PseudoLabelledTrial, Memory]):
    """A P300 trial with each flash's score and evidence. A flash with an artefact has none."""

    def __init__(self, trial: PseudoLabelledTrial, model: P300Model) -> None:
        self.is_clean = model.artefacts.are_clean(trial.epochs)
        epochs = np.where(self.is_clean[:, None, None], trial.epochs, 0.0)
        self._scaled_epochs = model.artefacts.scaled(epochs)
        self._scores = model.scores(epochs)
        self._typical_evidence = _mean_target_evidence(model.score_model)
        evidence = np.where(self.is_clean, model.score_model.evidence(self._scores), 0.0)
        super().__init__(trial, evidence)

    def labels(self) -> SoftLabels:
        """Return each flash's chance of being a target, weighted by the chance of attention."""
        return pseudo_labels(
            self.trial.lit,
            self.trial.prior * self.hindsight,
            self.evidence,
            rest=self.trial.rest,
            waking=self.trial.waking,
            typical_evidence=self._typical_evidence,
        )

    def examples(self) -> Memory:
        labels = self.labels()
        kept = self.is_clean & (labels.weights > LEAST_ATTENTION)
        return Memory(
            epochs=self._scaled_epochs[kept].astype(np.float16),
            scores=self._scores[kept],
            chances=labels.chances[kept],
            weights=labels.weights[kept],
        )

    def lead_over(self, rival_evidence: FloatArray) -> float:
        trial = self.trial
        attended = self.labels().weights > LEAST_ATTENTION
        own = log_likelihood(trial.lit, trial.prior, np.where(attended, self.evidence, 0.0))
        rival = log_likelihood(trial.lit, trial.prior, np.where(attended, rival_evidence, 0.0))
        return own - rival


class SelfTrainer(SelfTraining[P300Model, PseudoLabelledTrial, Memory]):
    """Trains a P300 model on the subject's own selections.

    The classifier is refitted to the remembered epochs. The score model is refitted to the scores
    that those epochs got before they were learned, which are therefore held out.
    """

    fewest_new_examples = 20
    least_new_share = 0.04

    def __init__(self, model: P300Model) -> None:
        super().__init__(model)
        self._misfit = MisfitDetector(model.score_model)
        self._rest = 0.0
        """The chance that the subject was resting at the end of the last trial."""

    def _memory_of(self, model: P300Model) -> Memory:
        assert model.memory is not None
        return model.memory

    def _score(self, trial: PseudoLabelledTrial, model: P300Model) -> ScoredFlashes:
        return ScoredFlashes(trial, model)

    def _screen(self, trial: PseudoLabelledTrial) -> Screening[PseudoLabelledTrial, Memory]:
        trial = replace(trial, rest=max(trial.rest, STAYS_AT_REST * self._rest))
        scored = self._score(trial, self.model)
        if not scored.is_clean.any():
            return Screening(accepted=None)
        self._rest = 1 - scored.labels().weights[-1]
        if not trial.selected:
            return self._screen_unselected(scored)
        misfit = self._misfit.add(scored.examples())
        return Screening(accepted=scored, misfit=misfit)

    def _screen_unselected(self, scored: ScoredFlashes) -> Screening[PseudoLabelledTrial, Memory]:
        """Accept a trial that gave no key only if one key's flashes stand out all the same.

        Then the response has shrunk or moved so far that the model takes it for rest. So what was
        learned is moved to where the response now is.
        """
        misfit = self._misfit.add_unselected()
        trial = scored.trial
        lag = response_lag(self.model, trial.epochs[scored.is_clean], trial.lit[scored.is_clean])
        if lag is None:
            return Screening(accepted=None, misfit=misfit)
        self._start_over(
            adjust=lambda memory: replace(memory, epochs=delayed(memory.epochs, lag)),
            fade=lambda memory: memory.faded(OUTDATED_WEIGHT),
        )
        self._rest = 0.0
        scored = self._score(replace(trial, rest=0.0), self.model)
        misfit |= self._misfit.add(scored.examples())
        return Screening(accepted=scored, misfit=misfit, recovered=True)

    def _fit(self, memory: Memory) -> P300Model | None:
        return refit(
            self.model,
            memory,
            classifier_half_life_flashes=CLASSIFIER_HALF_LIFE_FLASHES,
            scores_half_life_flashes=SCORES_HALF_LIFE_FLASHES,
        )

    def _fit_to_channels(self, memory: Memory, artefacts: ArtefactDetector) -> P300Model | None:
        # With every score made anew, old flashes are as telling as new ones, so none is discounted.
        unfitted = replace(self.model, artefacts=artefacts)
        with_new_scores = rescored(unfitted, memory)
        model = refit(unfitted, with_new_scores) if with_new_scores else None
        if model:
            self._misfit.allow_for(model.score_model)
        return model


def _mean_target_evidence(score_model: ScoreModel) -> float:
    """Return the evidence that `score_model` expects of a target flash, in nats."""
    target_scores, _ = score_model.quantiles(TYPICAL_LEVELS)
    return float(score_model.evidence(target_scores).mean())
