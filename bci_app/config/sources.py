"""Where settings come from: a preset, then a TOML file, then flags."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from bci_app.config.settings import Settings, flag_of
from bci_app.errors import BciError
from drivers.limits import TOML_BYTES, check_nesting
from drivers.text import read_text

PRESETS = Path(__file__).parent / "presets"
Named = TypeVar("Named")
PROFILES = Path(__file__).parent / "profiles"
OWN_PROFILES = "profiles"
"""The folder, in the home of the sessions, for a lab's own."""
UNDER_EVERY_PRESET = {"auto_end": False, "self_train": False, "language_model": "ngram"}
"""A preset is its paper's set-up, so it has none of our later defaults."""
_WAYS_TO_STOP = {"threshold", "rounds", "flashes"}


def merge(
    given: Mapping[str, Any],
    base: Mapping[str, Any] | None = None,
    over: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Lay the sources of settings over each other, and return the values that were chosen, by field.

    From the bottom up: `base`, which may hold a subject's, the preset, the device's profile, the config file,
    `given`, and `over`. `given` also names the three in the middle. A value of None counts as not given.
    """
    given = {name: value for name, value in given.items() if value is not None}
    over = dict(over or {})
    preset, config = over.pop("preset", given.pop("preset", None)), given.pop("config", None)
    filed = read_toml(Path(config)) if config else {}
    filed_preset = filed.pop("preset", None)
    layers = [by_field(filed, f" in {config}"), by_field(given, ""), by_field(over, "")]
    layers[:0] = _profile_layers(layers[0] | layers[1] | layers[2])
    if preset := preset or filed_preset:
        presets = {path.stem: path for path in sorted(PRESETS.glob("*.toml"))}
        layers.insert(0, UNDER_EVERY_PRESET | read_toml(named("preset", str(preset), presets)))
    merged: dict[str, Any] = {}
    for layer in [dict(base or {}), *layers]:
        if layer.keys() & _WAYS_TO_STOP:  # One replaces any fixed length below it.
            merged |= {"rounds": None, "flashes": None}
        if layer.keys() & {"unit", "scale"}:
            merged |= {"unit": None, "scale": None}
        if "cues" in layer:
            merged["auto_end"] = False
        merged |= layer
    return merged


def names_preset(given: Mapping[str, Any]) -> bool:
    return bool(
        given.get("preset")
        or (given.get("config") and "preset" in read_toml(Path(given["config"])))
    )


def validate(values: Mapping[str, Any]) -> Settings:
    try:
        return Settings(**values)
    except ValidationError as error:
        raise BciError(" ".join(map(_complaint, error.errors()))) from None


def own_profile(home: Path, device: str | None, profile: str | None) -> Path:
    """The lab's own file for a device. It is laid over a built-in profile of the same name."""
    if profile and profile.lower().endswith(".toml"):
        return Path(profile)
    name = (profile or "").strip() or re.sub(r"[^\w-]+", "-", (device or "").casefold())
    return _profiles_in(home / OWN_PROFILES).get(
        name.casefold(), home / OWN_PROFILES / f"{name.casefold()}.toml"
    )


def profile_names(home: Path) -> list[str]:
    return sorted(_profiles_in(PROFILES) | _profiles_in(home / OWN_PROFILES))


def _profiles_in(folder: Path) -> dict[str, Path]:
    return {path.stem.casefold(): path for path in folder.glob("*.toml")}


def _profile_layers(asked: Mapping[str, Any]) -> list[dict[str, Any]]:
    device, profile = (
        str(asked[name]) if asked.get(name) else None for name in ("device", "profile")
    )
    home = Path(str(asked.get("home", Settings.model_fields["home"].default)))
    paths = [own_profile(home, device, profile)] if device or profile else []
    if not (profile or "").lower().endswith(".toml"):
        if profile:
            name = named("profile", profile, {name: name for name in profile_names(home)})
            paths.insert(0, PROFILES / f"{name}.toml")
        paths = [path for path in paths if path.is_file()]
    return [by_field(read_toml(path), f" in {path}") for path in paths]


def named(kind: str, name: str, choices: Mapping[str, Named]) -> Named:
    """Look up a choice that the user made by name."""
    if (key := name.strip().casefold()) not in choices:
        raise BciError(
            f"There is no {kind} {name!r}.{_nearest(key, choices)} Choose from: {', '.join(choices)}."
        )
    return choices[key]


def toml_text(path: Path) -> str:
    """Without the no-break spaces that text gets when it is copied from a page, and which TOML does not allow."""
    return read_text(path, TOML_BYTES).replace("\N{NO-BREAK SPACE}", " ")


def read_toml(path: Path) -> dict[str, Any]:
    text = toml_text(path)
    check_nesting(path, text)
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise BciError(
            f"{path} is not valid TOML: {error}. Write `name = value`, with a decimal point in numbers, "
            'and text in straight "quotes".'
        ) from None
    folded = {name.casefold(): value for name, value in table.items()}
    if len(folded) < len(table):
        raise BciError(f"{path} gives a name twice, in different letter case. Remove one.")
    return folded


def by_field(values: Mapping[str, Any], where: str) -> dict[str, Any]:
    """A setting may go by its own name or by its flag's."""
    fields = {name: name for name in Settings.model_fields}
    fields |= {flag_of(name)[2:].replace("-", "_"): name for name in Settings.model_fields}
    found = {}
    for name, value in values.items():
        field = fields.get(name.replace("-", "_"))
        if field is None:
            raise BciError(
                f"There is no setting {name!r}{where}.{_nearest(name, fields)} See docs/settings.md."
            )
        if field in found:
            raise BciError(f"The setting {field} is given twice{where}. Remove one.")
        found[field] = value
    return found


def _nearest(name: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(choices), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def _complaint(error: Any) -> str:
    reason = str(error["msg"]).removeprefix("Value error, ").replace("Input should", "should")
    if not error["loc"] or error["loc"][0] not in Settings.model_fields:
        return f"Wrong setting: {reason}."
    return (
        f"Wrong setting: {flag_of(error['loc'][0])} is {repr(error['input'])[:200]}, but {reason}."
    )
