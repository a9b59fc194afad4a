"""c-VEP: every key flickers at once, each by its own code, and the EEG follows that of the key that is looked at."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bci_app.config.settings import Settings
from bci_app.config.sources import merge, validate
from bci_app.errors import BciError
from bci_app.live.job import Job
from bci_app.offline.outcomes import Decoded
from bci_app.offline.scripts import as_it_ran
from bci_app.paradigms.cvep import replay, simulate, train
from bci_app.paradigms.cvep.job import FlickerJob, layout_of
from bci_app.store.session import Session
from calibration.cvep.model import CvepModel
from calibration.cvep.reconvolution import Reconvolution
from calibration.cvep.regressors import RATE_HZ, WINDOW_SECONDS
from calibration.model import Model
from drivers.recording import Recording

if TYPE_CHECKING:
    from bci_app.reporting.sections import Findings

DEFAULTS = {
    "policy": "threshold",
    "classifier": "reconvolution",
    "band_hz": (6.0, 50.0),
    "contrast": 0.5,
    "finding_seconds": 1.0,
    "cues": 30,
    "cue_flashes": 42,
}
FIXED = {
    "flash_seconds": WINDOW_SECONDS,
    "lit_seconds": None,
    "gap": 0,
    "window_seconds": (-WINDOW_SECONDS, WINDOW_SECONDS),
    "epoch_rate_hz": RATE_HZ,
}
"""A slot is a window. Its epoch starts a window earlier, since the noise is whitened by its past."""


class Cvep:
    """Fills the `Paradigm` protocol."""

    title = "c-VEP"
    tasks: tuple[str, ...] = ("copy", "spell")
    drives_leds = False
    classifiers: Mapping[str, type] = {"reconvolution": Reconvolution}
    takes_own_classifier = False
    model_class: type[Model] = CvepModel
    job: type[Job] = FlickerJob

    layout = staticmethod(layout_of)
    diagnose = staticmethod(train.diagnose)
    train = staticmethod(train.train)
    expected_speed = staticmethod(simulate.expected_speed)
    simulation = staticmethod(simulate.simulation)

    def settings(self, chosen: dict[str, Any]) -> Settings:
        settings = validate(DEFAULTS | chosen | FIXED)
        if settings.policy != "threshold" or settings.whole_sequences or settings.reject:
            raise BciError(
                "In c-VEP all keys flicker at once, so no flashes are chosen. Leave out --policy and --preset."
            )
        return settings

    def settings_of(self, model: CvepModel) -> dict[str, Any]:
        return {"paradigm": "cvep"}

    def lit_seconds(self, settings: Settings) -> float:
        return WINDOW_SECONDS / 2

    def recognises(self, recording: Recording) -> bool:
        return any(event.flicker for event in recording.events)

    def replay(
        self, recording: Recording, session: Session | None, model: CvepModel, given: dict[str, Any]
    ) -> Decoded:
        settings = self.settings(merge(given, as_it_ran(session), {"paradigm": "cvep"}))
        return replay.replay(
            recording, session, model, settings, learns=bool(merge(given).get("self_train"))
        )

    def findings(
        self, session: Session, model: CvepModel | None, speed: float | None
    ) -> "Findings":
        from bci_app.paradigms.cvep import (
            report,
        )  # The plotting libraries would slow the start of every run.

        return report.findings(session, model, speed)
