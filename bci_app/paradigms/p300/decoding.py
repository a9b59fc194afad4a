"""The evidence of a recording's flashes: by one model, by those that its session learned, or by one that learns."""

import logging
from dataclasses import dataclass, field

import numpy as np

from bci_app.offline.scripts import Answered, Planned, Script, deleted_by
from bci_app.paradigms.p300.trial_notes import TrialNotes
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.p300.model import P300Model
from calibration.p300.self_training import SelfTrainer
from calibration.preprocessing.epochs import cut_epochs
from calibration.storage.model_file import load_model
from drivers.recording import Recording

log = logging.getLogger(__name__)


@dataclass
class Scored:
    """The evidence (flashes,), NaN where an epoch is not whole, and the model that gave it for each script."""

    evidence: FloatArray
    models: list[P300Model] = field(default_factory=list)
    learned: P300Model | None = None


def epochs_in(recording: Recording, model: P300Model) -> FloatArray:
    signal = recording.signal
    samples = recording.samples[
        :, model.spec.columns_in(signal.name, signal.channels, signal.rate_hz)
    ]
    onsets = [event.onset for event in recording.events]
    return cut_epochs(model.spec.preprocessing, signal.rate_hz, samples, recording.times, onsets)


def evidence_in(recording: Recording, model: P300Model) -> FloatArray:
    return np.array([model.evidence(epoch) for epoch in epochs_in(recording, model)])


def as_swapped(
    recording: Recording, model: P300Model, scripts: list[Script], session: Session | None
) -> Scored:
    """By `model`, and then by each one that the session says it swapped in."""
    swaps, models = session.swaps if session else {}, {}
    for script in scripts:
        model = load_model(swaps[script.number], P300Model) if script.number in swaps else model
        models[script.number] = model
    flashes = zip(recording.events, epochs_in(recording, model), strict=True)
    evidence = [models.get(flash.selection or 0, model).evidence(epoch) for flash, epoch in flashes]
    return Scored(np.array(evidence), list(models.values()))


def while_learning(recording: Recording, model: P300Model, scripts: list[Script]) -> Scored:
    """Each selection is scored, and only then learned, with all its flashes and none of their labels."""
    epochs, trainer = epochs_in(recording, model), SelfTrainer(model)
    scored, typed = Scored(np.full(len(epochs), np.nan)), list[Script]()
    left = dict(enumerate(epochs))
    for script in scripts:
        notes = TrialNotes(script.number, script.prior, script.rest)
        lit = {step.slot: step.items for step in script.steps if isinstance(step, Planned)}
        for step in script.steps:
            if isinstance(step, Answered):
                scored.evidence[step.flash] = model.evidence(left.pop(step.flash))
                notes.flashes.append((lit[step.slot], epochs[step.flash]))
        scored.models.append(model)
        lessons = (
            notes.lessons(selected=script.live[0] != "") if script.whole and script.attended else []
        )
        revision = trainer.learn(lessons, deleted_by(script, typed))
        if revision.reverted:
            log.warning(
                "Learning had made the decoder worse, so it has gone back to the last good model."
            )
        model = revision.model if isinstance(revision.model, P300Model) else model
    for flash, epoch in left.items():
        scored.evidence[flash] = model.evidence(epoch)
    scored.learned = trainer.learned()
    return scored
