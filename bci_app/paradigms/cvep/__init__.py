"""The code-modulated visual evoked potential (c-VEP) paradigm.

Every key flickers at once, each by its own code. The EEG follows the code of the key that the
subject looks at.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bci_app.config.settings import Settings
from bci_app.config.sources import merge, validate
from bci_app.errors import BciError
from bci_app.live.job import Job
from bci_app.offline.outcomes import Decoded
from bci_app.offline.scripts import as_it_ran
from bci_app.paradigms.cvep import diagnosis, replay, simulate, train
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
"""Settings whose defaults differ in c-VEP. The user may change them."""
FIXED = {
    "flash_seconds": WINDOW_SECONDS,
    "lit_seconds": None,
    "gap": 0,
    "window_seconds": (-WINDOW_SECONDS, WINDOW_SECONDS),
    "epoch_rate_hz": RATE_HZ,
}
"""Settings that the decoder depends on, which override the user's.

Each slot of the planner is one window of EEG. Its epoch starts a window earlier, since the noise
is whitened by its own past.
"""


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
    train = staticmethod(train.train)
    diagnose = staticmethod(diagnosis.diagnose)
    expected_speed = staticmethod(simulate.expected_speed)
    simulation = staticmethod(simulate.simulation)

    def settings(self, chosen: dict[str, Any]) -> Settings:
        settings = validate(DEFAULTS | chosen | FIXED)
        if settings.policy != "threshold" or settings.whole_sequences or settings.reject:
            raise BciError(
                "In c-VEP all keys flicker at once, so no flashes are chosen. "
                "Leave out --policy and --preset."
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
        # The session's own `self_train` does not count: a replay learns only when asked to.
        learns = bool(merge(given).get("self_train"))
        return replay.replay(recording, session, model, settings, learns=learns)

    def findings(
        self, session: Session, model: CvepModel | None, speed: float | None
    ) -> "Findings":
        # Imported here, since the plotting libraries would slow the start of every run.
        from bci_app.paradigms.cvep import report

        return report.findings(session, model, speed)
