"""`train`: fitting a model to labelled recordings."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bci_app import user_code
from bci_app.api._model_choice import with_offset
from bci_app.config.settings import Settings
from bci_app.config.sources import named
from bci_app.errors import BciError, public
from bci_app.offline.recordings import AnyPath, open_recording, paths_of, require_events
from bci_app.paradigms.registry import name_recognising, open_model, paradigm_named, resolve
from bci_app.progress import Progress, silent
from bci_app.store.session import Session, is_session
from calibration.errors import ModelError
from calibration.model import Model
from calibration.p300.scores import SCORE_MODELS
from calibration.storage.model_file import save_model
from drivers.recording import Recording
from drivers.source import Overrides

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trained:
    """The model file, and how good the model is. `seconds` is the time that fitting took."""

    model: Path
    auc: float
    """Cross-validated, for single flashes or SSVEP windows."""
    auc_interval: tuple[float, float]
    seconds: float
    events: int
    usable: bool
    bad_channels: tuple[str, ...]
    advice: str


@public
def train(
    recordings: AnyPath | Sequence[AnyPath],
    output: AnyPath,
    *,
    events: AnyPath | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Trained:
    """Fit a model to labelled recordings, and write it to `output`."""
    output = Path(output)
    check_output(output)
    source = resolve(
        {name: value for name, value in settings.items() if not name.startswith("window")}
    )
    found = [
        open_recording(path, source.part(Overrides), events)
        for path in paths_of(recordings, events)
    ]
    opened, sessions = zip(*_aligned(found), strict=True)
    # The defaults, and a window's limits, depend on the paradigm, which only the recordings can tell.
    others = [
        name
        for name in map(name_recognising, opened)
        if paradigm_named(name).title != paradigm_named(None).title
    ]
    chosen = resolve(settings, over={"paradigm": others[0]} if others else None)
    check_decoding(chosen)
    start = time.perf_counter()
    model = train_on(opened, chosen, sessions[-1], progress)
    seconds = time.perf_counter() - start
    save_model(model, output)
    events_used, bad = sum(len(recording.events) for recording in opened), model.spec.bad_channels
    with threadpool_limits(1):
        advice = paradigm_named(chosen.paradigm).diagnose(opened, model) or model.advice
    return Trained(
        output, model.auc, model.auc_interval, seconds, events_used, model.usable, bad, advice
    )


def check_decoding(settings: Settings) -> None:
    """Refuse a wrong name now, before anyone has sat through a calibration."""
    paradigm = paradigm_named(settings.paradigm)
    if paradigm.takes_own_classifier and user_code.names_code("classifier", settings.classifier):
        user_code.maker(settings.classifier, "classifier")()
    else:
        named("classifier", settings.classifier, paradigm.classifiers)
    named("score model", settings.score_model, SCORE_MODELS)


def train_on(
    recordings: Sequence[Recording],
    settings: Settings,
    session: Session | None,
    progress: Progress = silent,
) -> Model:
    """Train the paradigm that the settings name."""
    for index, recording in enumerate(recordings):
        require_events(recording)
        if any(np.array_equal(recording.samples, other.samples) for other in recordings[:index]):
            raise BciError(
                f"The EEG of {recording.signal.name} is given twice, which would flatter the AUC. Name it once."
            )
    with threadpool_limits(1):  # The matrices are small, and threads only get in each other's way.
        return paradigm_named(settings.paradigm).train(recordings, settings, session, progress)


def _aligned(
    found: list[tuple[Recording, Session | None]],
) -> list[tuple[Recording, Session | None]]:
    """Sessions from before a display offset was measured take that of the latest one from after."""
    measured = {
        s.started: s.settings.offset_seconds for _, s in found if s and s.settings.offset_seconds
    }
    aligned = list(found)
    for index, (recording, session) in enumerate(found):
        if measured and session and not session.settings.offset_seconds:
            offset = measured[max(measured)]
            log.info(
                "%s has no display offset, so it takes the others' %g ms.",
                session.folder,
                1000 * offset,
            )
            aligned[index] = with_offset(recording, session, offset)
    return aligned


def check_output(output: Path) -> None:
    """An older model may be replaced; nothing else may."""
    if not output.exists():
        return
    if is_session(output.parent):
        raise BciError(f"{output} belongs to a session, and is kept as it is. Choose another name.")
    try:
        open_model(output)
    except ModelError:
        raise BciError(
            f"{output} exists and is not a model, so it is not overwritten. Choose another name."
        ) from None
