"""P300: keys flash, and the one that is attended to evokes a response. In a matrix, or one at a time (RSVP)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bci_app.config.settings import Settings
from bci_app.config.sources import merge, validate
from bci_app.errors import BciError
from bci_app.live.job import Job
from bci_app.offline.outcomes import Decoded
from bci_app.offline.scripts import as_it_ran
from bci_app.paradigms.p300 import diagnosis, replay, simulate, train
from bci_app.paradigms.p300.job import FlashJob, layout_of
from bci_app.store.session import Session
from calibration.model import Model
from calibration.p300.classifiers import CLASSIFIERS
from calibration.p300.classifiers.ensemble import Ensemble
from calibration.p300.model import P300Model
from drivers.recording import Recording

if TYPE_CHECKING:
    from bci_app.reporting.sections import Findings

LATEST_SECONDS = 3


class P300:
    """Fills the `Paradigm` protocol, for the matrix and for RSVP."""

    title = "P300"
    tasks: tuple[str, ...] = ("copy", "spell")
    drives_leds = False
    classifiers: Mapping[str, type] = CLASSIFIERS
    takes_own_classifier = True
    model_class: type[Model] = P300Model
    job: type[Job] = FlashJob

    layout = staticmethod(layout_of)
    train = staticmethod(train.train)
    diagnose = staticmethod(diagnosis.diagnose)
    expected_speed = staticmethod(simulate.expected_speed)
    simulation = staticmethod(simulate.simulation)

    def settings(self, chosen: dict[str, Any]) -> Settings:
        # An early end is judged by the default classifier, and others need more flashes than that.
        is_default = (
            CLASSIFIERS.get(str(chosen.get("classifier", "ensemble")).casefold()) is Ensemble
        )
        settings = validate({"auto_end": is_default} | chosen)
        if settings.window_seconds[1] > LATEST_SECONDS:
            raise BciError(
                f"Wrong setting: a P300's --window must be in seconds, and end by {LATEST_SECONDS}."
            )
        if settings.paradigm == "rsvp" and settings.policy == "row-column":
            raise BciError(
                "RSVP shows one symbol at a time, so it has no rows or columns. Choose another --policy."
            )
        return settings

    def settings_of(self, model: P300Model) -> dict[str, Any]:
        kept = {"paradigm": model.spec.paradigm, "flash_seconds": model.spec.flash_seconds}
        return {name: value for name, value in kept.items() if value is not None}

    def lit_seconds(self, settings: Settings) -> float:
        return settings.lit_seconds or settings.flash_seconds * (
            0.75 if settings.paradigm == "rsvp" else 0.5
        )

    def recognises(self, recording: Recording) -> bool:
        return any(event.is_target is not None or event.items for event in recording.events)

    def replay(
        self, recording: Recording, session: Session | None, model: P300Model, given: dict[str, Any]
    ) -> Decoded:
        settings = self.settings(merge(given, as_it_ran(session)))
        return replay.replay(
            recording, session, model, settings, learns=bool(merge(given).get("self_train"))
        )

    def findings(
        self, session: Session, model: P300Model | None, speed: float | None
    ) -> "Findings":
        from bci_app.paradigms.p300 import (
            report,
        )  # The plotting libraries would slow the start of every run.

        return report.findings(session, model, speed)
