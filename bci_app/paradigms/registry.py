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
    """Look up a paradigm. An empty name gives the default one.

    A model that was trained on another program's recordings may have no paradigm's name.
    """
    default = Settings.model_fields["paradigm"].default
    return named("paradigm", str(name or default), PARADIGMS)


def names_for(task: str) -> list[str]:
    """The names of the paradigms that offer a live task."""
    return [name for name, paradigm in PARADIGMS.items() if task in paradigm.tasks]


def name_recognising(recording: Recording) -> str | None:
    """The name of the paradigm that a recording's events belong to, or None.

    If several recognise the recording, the last in `PARADIGMS` counts.
    """
    for name, paradigm in reversed(PARADIGMS.items()):
        if paradigm.recognises(recording):
            return name
    return None


def resolve(
    given: Mapping[str, Any],
    base: Mapping[str, Any] | None = None,
    over: Mapping[str, Any] | None = None,
) -> Settings:
    """Combine the sources of settings as `merge` does, over the chosen paradigm's defaults."""
    chosen = merge(given, base, over)
    paradigm = paradigm_named(chosen.get("paradigm"))
    if chosen.get("leds") and not paradigm.drives_leds:
        raise BciError(f"Wrong setting: --leds are for --paradigm {' or '.join(LED_PARADIGMS)}.")
    return paradigm.settings(chosen)


def open_model(path: Path) -> Model:
    """Load a model file as the model class of the paradigm that it names."""
    paradigm = paradigm_named(read_spec(path).paradigm)
    return load_model(path, paradigm.model_class)
