"""`calibrate`: recording cued trials in any paradigm, and training on them."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bci_app.api.control import run_control
from bci_app.api.train import check_decoding, train_on
from bci_app.errors import EXPECTED, BciError, explain, public
from bci_app.keyboard.layouts import layout_for
from bci_app.keyboard.tasks import Calibrate
from bci_app.live.controls import Controls
from bci_app.live.start import Screened, settled
from bci_app.paradigms.p300.job import FlashJob
from bci_app.paradigms.p300.procedure import run_spelling
from bci_app.paradigms.p300.simulate import expected_speed
from bci_app.paradigms.ssvep.job import ControlJob
from bci_app.progress import Progress, silent
from bci_app.reporting import report_after_run
from bci_app.store.subjects import MODEL_FILE, Subject
from calibration.model import P300Model
from calibration.model_file import save_model

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Calibrated:
    session: Path
    simulated: bool
    model: Path | None = None
    """None if the calibration was stopped too early to train on."""
    auc: float | None = None
    auc_interval: tuple[float, float] | None = None
    usable: bool = False
    bad_channels: tuple[str, ...] = ()
    expected_chars_per_minute: float | None = None
    advice: str = "The calibration was stopped early, so no model was made. `bci train` can still use it."


@public
def calibrate(
    subject: str,
    *,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Calibrated:
    """Record cued selections, train on them, and store the result as the subject's latest model."""
    chosen = settled(settings).model_copy(update={"selections": None})
    check_decoding(chosen)
    facts: dict[str, Any] = {"name": "calibrate", "subject": Subject(chosen.home, subject), "settings": chosen}
    job: FlashJob | None = None
    if chosen.paradigm == "ssvep":
        session = run_control(ControlJob(**facts, progress=progress), screened, controls)
        enough = len(session.trials()) > chosen.repeats * len(chosen.frequencies_hz) / 2
    else:
        layout = layout_for(chosen)
        task = Calibrate(layout, chosen.cues, np.random.default_rng([chosen.seed or 0, 1]))
        job = FlashJob(**facts, progress=progress, tasks=(task,), layout=layout)
        session = run_spelling(job, screened, controls)
        enough = len(session.of_kind("selection")) >= chosen.cues / 2 or bool(session.of_kind("assessment"))
    model, speed = None, None
    try:
        if enough:
            model = train_on([session.recording()], chosen, session, progress)
            save_model(model, session.folder / MODEL_FILE)
        if job and isinstance(model, P300Model):  # This also solves and caches a POMDP, so that typing starts at once.
            speed = expected_speed(model, chosen, job.layout)
    except KeyboardInterrupt:
        log.warning("Training was interrupted. `bci train` can still use %s.", session.folder)
        raise
    except EXPECTED as error:
        report_after_run(session.folder, chosen)
        raise BciError(f"{explain(error)} The recording is kept in {session.folder}.") from error
    report_after_run(session.folder, chosen, speed)
    if model is None:
        return Calibrated(session.folder, session.signal.simulated)
    return Calibrated(
        session=session.folder,
        simulated=session.signal.simulated,
        model=session.folder / MODEL_FILE,
        auc=model.auc,
        auc_interval=model.auc_interval,
        usable=model.usable,
        bad_channels=model.spec.bad_channels,
        expected_chars_per_minute=speed,
        advice=model.advice,
    )
