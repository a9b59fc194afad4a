"""`spell`: the subject types what they like."""

from pathlib import Path
from typing import Any

from bci_app.api._running import Screened, job_for, run_job
from bci_app.errors import public
from bci_app.keyboard.metrics import Typing, typing_result
from bci_app.live.controls import Controls
from bci_app.offline.recordings import AnyPath
from bci_app.progress import Progress, silent
from drivers.text import read_text


@public
def spell(
    subject: str,
    *,
    model: AnyPath | None = None,
    resume: bool = False,
    learn: AnyPath | None = None,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Typing:
    """Let the subject type freely, until the run is stopped. `learn` names a text file of theirs."""
    job = job_for("spell", subject, model, settings, progress=progress, resume=resume)
    if learn is not None:
        job.subject.add_writing(read_text(Path(learn)))
    return typing_result(run_job(job, screened, controls))
