"""What the subject reads in their own language, and each language's alphabet."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from bci_app.errors import BciError

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Wording:
    """One language's stored phrases, labels of keys, and texts for the screen.

    Indexing it by a name gives that text for the screen.
    """

    phrases: list[str]
    """The first two are yes and no."""
    keys: dict[str, str]
    screen: dict[str, str]

    def __getitem__(self, name: str) -> str:
        return self.screen[name]


def wording_for(language: str) -> Wording:
    """The wording in a language, or in English if there is none in that language."""
    is_translated = language.isalpha() and (FOLDER / "languages" / f"{language}.toml").is_file()
    code = language if is_translated else "en"
    return Wording(**_table(f"languages/{code}.toml"))


def languages() -> list[str]:
    """The codes of the languages that have an alphabet, and so a keyboard."""
    return list(_table("alphabets.toml")["letters"])


def letters_of(language: str) -> str:
    """A language's alphabet, in that language's own order."""
    if language not in languages():
        raise BciError(
            f"There is no keyboard for the language {language!r}. "
            f"Give --language as one of {', '.join(languages())}; "
            "or as none, with a --layout of your own."
        )
    return str(_table("alphabets.toml")["letters"][language])


def punctuation_of(language: str) -> str:
    """The punctuation marks that a language has besides those of English."""
    return str(_table("alphabets.toml")["punctuation"].get(language, ""))


@cache
def _table(name: str) -> dict[str, Any]:
    """The content of a TOML file in this package."""
    return tomllib.loads((FOLDER / name).read_text("utf-8"))
