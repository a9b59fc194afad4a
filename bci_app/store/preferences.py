"""What stays with a subject and may be edited: their `settings.toml` and their stored phrases."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from filelock import FileLock

from bci_app.config.fields import DEVICE, FILE, SOURCE
from bci_app.config.settings import Settings, flag_of, group_of
from bci_app.config.sources import by_field, read_toml, toml_text, validate
from bci_app.errors import BciError
from bci_app.store.documents import write_whole
from bci_app.store.subjects import Subject
from bci_app.user_code import CODE_SETTINGS, names_code
from drivers.limits import PROSE_BYTES
from drivers.text import read_text
from policies.language.conversation import one_line

VERSION = 1
_PHRASES_HEAD = "# Stored phrases, one on each line. Format version "


class Preferences:
    def __init__(self, subject: Subject) -> None:
        self._folder = subject.folder
        self._settings, self._phrases = (
            subject.folder / "settings.toml",
            subject.folder / "phrases.txt",
        )

    def settings(self) -> dict[str, Any]:
        """By field, checked. A layout's file is looked for beside them first."""
        try:
            values = _checked(self._stored())
        except BciError as error:
            raise BciError(
                str(error) if str(self._settings) in str(error) else f"In {self._settings}: {error}"
            ) from None
        if (layout := self._folder / values.get("layout", "")).is_file():
            values["layout"] = str(layout)
        return values

    def change(self, changes: Mapping[str, Any]) -> None:
        """None takes a setting away. Nothing is written unless all are right; comments stay as they are."""
        with self._locked():
            changes = by_field(changes, "")
            checked = _checked(
                {name: v for name, v in (self._stored() | changes).items() if v is not None}
            )
            table = tomlkit.parse(
                toml_text(self._settings)
                if self._settings.is_file()
                else f"format_version = {VERSION}\n"
            )
            spelt = {
                field: key
                for key in table
                if key.casefold() != "format_version"
                for field in by_field({key.casefold(): 0}, "")
            }
            for name in changes:
                key = spelt.get(name, flag_of(name)[2:].replace("-", "_"))
                if name in checked:
                    table[key] = checked[name]
                else:
                    table.pop(key, None)
            write_whole(self._settings, tomlkit.dumps(table))

    def phrases(self, otherwise: Sequence[str]) -> list[str]:
        if not self._phrases.is_file():
            return list(otherwise)
        lines = read_text(self._phrases, PROSE_BYTES).splitlines()
        for version in (line.removeprefix(_PHRASES_HEAD).strip() for line in lines[:1]):
            if (
                lines[0].startswith(_PHRASES_HEAD)
                and version.isdecimal()
                and int(version) > VERSION
            ):
                raise BciError(
                    f"{self._phrases} has format version {version}. Upgrade bci-app to read it."
                )
        return _tidied([line for line in lines if not line.startswith("#")])

    def set_phrases(self, phrases: Sequence[str]) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        lines = [" " * phrase.startswith("#") + phrase for phrase in _tidied(phrases)]
        write_whole(self._phrases, "\n".join([f"{_PHRASES_HEAD}{VERSION}", *lines, ""]))

    def add_phrase(self, phrase: str, otherwise: Sequence[str]) -> None:
        with self._locked():
            self.set_phrases([*self.phrases(otherwise), phrase])

    def _stored(self) -> dict[str, Any]:
        table = read_toml(self._settings) if self._settings.is_file() else {}
        if (version := table.pop("format_version", VERSION)) not in range(VERSION + 1):
            raise BciError(
                f"{self._settings} has format version {version}. Upgrade bci-app to read it."
            )
        return by_field(table, f" in {self._settings}")

    def _locked(self) -> FileLock:
        self._folder.mkdir(parents=True, exist_ok=True)
        return FileLock(self._folder / ".preferences.lock")


def _checked(values: dict[str, Any]) -> dict[str, Any]:
    for name, value in values.items():
        if name == "home" or group_of(name) in (DEVICE, SOURCE, FILE):
            raise BciError(
                f"{name} belongs to the lab, not to a subject. Give it as a flag, or in a profile."
            )
        if name in CODE_SETTINGS and names_code(name, str(value)):
            raise BciError(
                f"A subject's settings cannot make code run. Give {flag_of(name)} as a flag."
            )
    checked: Settings = validate(values)
    return checked.model_dump(mode="json", include=set(values))


def _tidied(phrases: Sequence[str]) -> list[str]:
    return list(
        dict.fromkeys(filter(None, (one_line(phrase.replace("_", " ")) for phrase in phrases)))
    )
