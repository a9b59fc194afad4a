"""A phrase to copy, and reading a list of them."""

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from bci_app.errors import BciError
from bci_app.speller.phrase_file import Row, read_rows
from policies.typing.keys import BACKSPACE, SPACE, Layout, as_typed

PAPER_PHRASES = (
    "It is [too] hot.",
    "They [are] happy.",
    "I am an [arctic] explorer.",
    "It [occurred] randomly.",
    "He read the [annals] of US history.",
    "She needs one month to [convalesce].",
)
"""The test phrases of Koçanaoğulları et al., which `--phrases paper` names."""
MOST_CHARACTERS = 10_000

_ONE_PAIR_OF_BRACKETS = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]([^\[\]]*)")


@dataclass(frozen=True)
class Phrase:
    """A text to copy. `it is [too] hot` asks for the part `too`, with `it is ` already typed."""

    before: str
    part: str
    after: str
    heard: str = ""
    """What the partner said, to which this is the reply."""

    @classmethod
    def parse(cls, phrase: str) -> "Phrase":
        """Split `phrase` at its brackets. With none, all of it is to be typed."""
        if len(phrase) > MOST_CHARACTERS:
            raise BciError(
                f"A phrase has {len(phrase)} characters; up to {MOST_CHARACTERS} can be copied. "
                "Split it."
            )
        phrase = unicodedata.normalize("NFC", phrase).strip()
        if match := _ONE_PAIR_OF_BRACKETS.fullmatch(phrase):
            parsed = cls(*match.groups())
        elif "[" in phrase or "]" in phrase:
            raise BciError(
                f"The brackets in {phrase!r} do not make one pair. "
                "Mark one part, as in 'it is [too] hot'."
            )
        else:
            parsed = cls("", phrase, "")
        if not parsed.part:
            raise BciError("There is nothing to type. Give a phrase, as in: bci copy 'hello world'")
        return parsed

    def __str__(self) -> str:
        if self.before or self.after:
            return f"{self.before}[{self.part}]{self.after}"
        return self.part

    @property
    def goal(self) -> str:
        """The part to copy, as keys type it."""
        return as_typed(self.part)

    @property
    def context(self) -> str:
        """The text that counts as typed already, as keys type it."""
        return as_typed(self.before)

    def correct_in(self, text: str, layout: Layout) -> int:
        """How many characters of `text` are right.

        If the layout has a backspace, only those before the first error count, since the subject
        could have repaired it.
        """
        matches = [typed == meant for typed, meant in zip(text, self.goal, strict=False)]
        if BACKSPACE in layout.keys and False in matches:
            return matches.index(False)
        return matches.count(True)

    def check(self, layout: Layout) -> None:
        """Raise BciError if the layout cannot type this phrase."""
        lacking = ", ".join(map(repr, layout.lacks(self.goal)))
        if lacking:
            raise BciError(
                f"The layout {layout.name} has no key for {lacking} in {self.part!r}. "
                f"Its keys are: {' '.join(layout.characters.replace(' ', SPACE))}. "
                "Change the phrase, or choose another --layout."
            )


def read_phrases(path: Path, layout: Layout, typed: int | None) -> list[Phrase]:
    """Read a file with a phrase on each line. The name `paper` gives PAPER_PHRASES.

    The first `typed` phrases must fit the layout. If that is None, all must.
    """
    if path == Path("paper") and not path.is_file():
        rows = [Row(phrase) for phrase in PAPER_PHRASES]
    else:
        rows = read_rows(path, layout.characters)
    phrases: list[Phrase] = []
    for number, row in enumerate(rows, 1):
        if not row.phrase or row.phrase.startswith("#"):
            continue
        try:
            phrase = replace(Phrase.parse(row.phrase), heard=row.heard)
            if typed is None or len(phrases) < typed:
                phrase.check(layout)
        except BciError as error:
            raise BciError(f"Line {number} of {path}: {error}") from None
        phrases.append(phrase)
    if not phrases:
        raise BciError(f"{path} has no phrases. Write one on each line.")
    return phrases
