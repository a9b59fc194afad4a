"""The P300 paradigm: keys flash, and the attended one evokes a response.

The keys are shown in a matrix, or one at a time (rapid serial visual presentation, RSVP).
"""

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

LATEST_WINDOW_END_SECONDS = 3
"""A P300 is over long before this, so a later end was probably given in milliseconds."""
MATRIX_LIT_SHARE = 0.5
"""The share of its slot for which a flash of the matrix is lit, unless `lit_seconds` is set."""
RSVP_LIT_SHARE = 0.75
"""The share of its slot for which an RSVP symbol is shown, unless `lit_seconds` is set."""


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
        # An early end and the window are judged by the default classifier, and may not suit others.
        classifier_name = str(chosen.get("classifier", "ensemble")).casefold()
        has_default_classifier = CLASSIFIERS.get(classifier_name) is Ensemble
        settings = validate(
            dict.fromkeys(("auto_end", "auto_window"), has_default_classifier) | chosen
        )
        if settings.window_seconds[1] > LATEST_WINDOW_END_SECONDS:
            raise BciError(
                "Wrong setting: a P300's --window must be in seconds, "
                f"and end by {LATEST_WINDOW_END_SECONDS}."
            )
        if settings.paradigm == "rsvp" and settings.policy == "row-column":
            raise BciError(
                "RSVP shows one symbol at a time, so it has no rows or columns. "
                "Choose another --policy."
            )
        return settings

    def settings_of(self, model: P300Model) -> dict[str, Any]:
        kept = {"paradigm": model.spec.paradigm, "flash_seconds": model.spec.flash_seconds}
        return {name: value for name, value in kept.items() if value is not None}

    def lit_seconds(self, settings: Settings) -> float:
        if settings.lit_seconds:
            return settings.lit_seconds
        share = RSVP_LIT_SHARE if settings.paradigm == "rsvp" else MATRIX_LIT_SHARE
        return settings.flash_seconds * share

    def recognises(self, recording: Recording) -> bool:
        return any(event.is_target is not None or event.items for event in recording.events)

    def replay(
        self, recording: Recording, session: Session | None, model: P300Model, given: dict[str, Any]
    ) -> Decoded:
        settings = self.settings(merge(given, as_it_ran(session)))
        # The session's own `self_train` does not count: a replay learns only when asked to.
        learns = bool(merge(given).get("self_train"))
        return replay.replay(recording, session, model, settings, learns=learns)

    def findings(
        self, session: Session, model: P300Model | None, speed: float | None
    ) -> "Findings":
        # Imported here, since the plotting libraries would slow the start of every run.
        from bci_app.paradigms.p300 import report

        return report.findings(session, model, speed)
