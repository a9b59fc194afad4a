"""`demo`: the whole product, with the simulated subject."""

import logging
from typing import Any

from bci_app.api.calibrate import calibrate
from bci_app.api.control import control
from bci_app.api.copy import copy
from bci_app.errors import BciError, public
from bci_app.live.controls import Controls
from bci_app.live.links.display import display_kind
from bci_app.offline.commands import Controlled
from bci_app.paradigms.registry import paradigm_named, resolve
from bci_app.progress import Progress, silent
from bci_app.speller.phrase import Phrase
from bci_app.speller.results.metrics import Typing

log = logging.getLogger(__name__)

DEMO_SUBJECT = "demo"
DEMO_PHRASE = "hello world"


@public
def demo(
    phrase: str | None = None,
    *,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Typing | Controlled:
    """Calibrate the simulated subject on the virtual clock, then let them copy a phrase in real time.

    With SSVEP they choose green boxes instead.
    """
    chosen = resolve(settings, base={"seed": 0, "device": "sim"})
    if chosen.device != "sim":
        raise BciError(
            "The demo is for the simulated subject. With an amplifier, use `bci calibrate` and `bci copy`."
        )
    shared: dict[str, Any] = chosen.model_dump(exclude_unset=True) | {
        "controls": controls,
        "progress": progress,
    }
    paradigm = paradigm_named(chosen.paradigm)
    if paradigm.drives_leds:
        shared = {"leds": "virtual", **shared}
    if types := paradigm.tasks[0] == "copy":
        layout = paradigm.layout(chosen, "copy")
        phrase = phrase or (layout.characters[:4] if layout.lacks(DEMO_PHRASE) else DEMO_PHRASE)
        Phrase.parse(phrase).check(layout)
    display_kind(chosen)
    shared["language"] = chosen.language  # Whatever an earlier demo has left with its subject.
    shared["auto_end"] = (
        chosen.auto_end
    )  # Or a paradigm's own number of cues would count as asked for.
    unseen: dict[str, Any] = shared | {"fast": True, "display": None, "leds": None}
    calibrated = calibrate(DEMO_SUBJECT, **unseen)
    if calibrated.model is None:
        raise BciError("The demo was stopped during its calibration.")
    log.info(
        "The simulated subject is calibrated, with an AUC of %.2f. Now it is their turn.",
        calibrated.auc,
    )
    if not types:
        return control(DEMO_SUBJECT, model=calibrated.model, **shared)
    return copy(phrase, DEMO_SUBJECT, model=calibrated.model, **shared)
