"""The steady-state visual evoked potential (SSVEP) paradigm.

Lights flicker, each at its own frequency, and the one that the subject looks at gives a command.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bci_app.config.settings import Settings
from bci_app.config.sources import merge, validate
from bci_app.live.job import Job
from bci_app.offline.outcomes import Decoded
from bci_app.paradigms.ssvep import replay, simulate, train
from bci_app.paradigms.ssvep.controller import control_settings, warn_if_limit_is_ignored
from bci_app.paradigms.ssvep.job import ControlJob, command_layout
from bci_app.store.session import Session
from calibration.model import Model
from calibration.ssvep.decoders import DECODERS
from calibration.ssvep.model import SsvepModel
from drivers.recording import Recording

if TYPE_CHECKING:
    from bci_app.reporting.sections import Findings

DEFAULTS = {
    "language": "none",
    "doubt": False,
    "policy": "threshold",
    "classifier": "spatial",
    "band_hz": (7.0, 60.0),
    "window_seconds": (0.5, 1.5),
    "epoch_rate_hz": 256.0,
}
"""Settings whose defaults differ in SSVEP.

The first window starts half a second in, since the eyes take that long to find their light.
"""
FFT_WINDOW_SECONDS = (0.0, 1.0)
"""The default window of the FFT decoder, as in its paper."""


class Ssvep:
    """Fills the `Paradigm` protocol."""

    title = "SSVEP"
    tasks: tuple[str, ...] = ("control",)
    drives_leds = True
    classifiers: Mapping[str, type] = DECODERS
    takes_own_classifier = False
    model_class: type[Model] = SsvepModel
    job: type[Job] = ControlJob

    layout = staticmethod(command_layout)
    train = staticmethod(train.train)
    simulation = staticmethod(simulate.simulation)

    def settings(self, chosen: dict[str, Any]) -> Settings:
        defaults = dict(DEFAULTS)
        if chosen.get("adapt"):
            defaults["policy"] = "pomdp"
        if chosen.get("classifier") == "fft":
            defaults["window_seconds"] = FFT_WINDOW_SECONDS
        return validate(defaults | chosen)

    def settings_of(self, model: SsvepModel) -> dict[str, Any]:
        return {"paradigm": "ssvep", "frequencies_hz": model.frequencies_hz}

    def lit_seconds(self, settings: Settings) -> float:
        return settings.lit_seconds or settings.flash_seconds / 2

    def recognises(self, recording: Recording) -> bool:
        return any(event.state for event in recording.events)

    def diagnose(self, recordings: Sequence[Recording], model: SsvepModel) -> str:
        return ""  # A trial lasts seconds, so events that are a little off do not spoil it.

    def expected_speed(self, model: SsvepModel, settings: Settings) -> None:
        return None

    def replay(
        self,
        recording: Recording,
        session: Session | None,
        model: SsvepModel,
        given: dict[str, Any],
    ) -> Decoded:
        as_it_ran = replay.as_it_ran(session, model)
        settings = self.settings(merge(given, as_it_ran, {"paradigm": "ssvep"}))
        limit_was_given = "trial_limit_seconds" in merge(given)
        warn_if_limit_is_ignored(settings.policy, limit_was_given)
        return replay.replay(recording, session, model, control_settings(settings))

    def findings(
        self, session: Session, model: SsvepModel | None, speed: float | None
    ) -> "Findings":
        # Imported here, since the plotting libraries would slow the start of every run.
        from bci_app.paradigms.ssvep import report

        if model is None:
            return report.control_findings(session)
        return report.calibration_findings(session, model)
