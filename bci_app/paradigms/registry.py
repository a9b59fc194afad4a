"""The paradigms by name, and the look-ups that need to know them all."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bci_app.config.settings import Settings
from bci_app.config.sources import merge, named
from bci_app.errors import BciError
from bci_app.paradigms.cvep import Cvep
from bci_app.paradigms.p300 import P300
from bci_app.paradigms.protocol import Paradigm
from bci_app.paradigms.ssvep import Ssvep
from calibration.model import Model
from calibration.storage.model_file import load_model, read_spec
from drivers.recording import Recording

PARADIGMS: dict[str, Paradigm] = {
    "matrix": P300(),
    "rsvp": P300(),
    "ssvep": Ssvep(),
    "cvep": Cvep(),
}
LED_PARADIGMS = [name for name, paradigm in PARADIGMS.items() if paradigm.drives_leds]


def paradigm_named(name: object) -> Paradigm:
    """No name means the default paradigm, as it does in a model of another program's recordings."""
    return named("paradigm", str(name or Settings.model_fields["paradigm"].default), PARADIGMS)


def names_for(task: str) -> list[str]:
    """The paradigms that offer a live task."""
    return [name for name, paradigm in PARADIGMS.items() if task in paradigm.tasks]


def name_recognising(recording: Recording) -> str | None:
    """The paradigm that a recording's events are of. If several claim it, the later in the registry counts."""
    return next(
        (name for name in reversed(PARADIGMS) if PARADIGMS[name].recognises(recording)), None
    )


def resolve(
    given: Mapping[str, Any],
    base: Mapping[str, Any] | None = None,
    over: Mapping[str, Any] | None = None,
) -> Settings:
    """Settings from all their sources, in the order of `merge`, over the defaults of the paradigm that they name."""
    chosen = merge(given, base, over)
    paradigm = paradigm_named(chosen.get("paradigm"))
    if chosen.get("leds") and not paradigm.drives_leds:
        raise BciError(f"Wrong setting: --leds are for --paradigm {' or '.join(LED_PARADIGMS)}.")
    return paradigm.settings(chosen)


def open_model(path: Path) -> Model:
    return load_model(path, paradigm_named(read_spec(path).paradigm).model_class)
