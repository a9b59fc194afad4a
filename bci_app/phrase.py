"""A phrase to copy."""

import re
import unicodedata
from dataclasses import dataclass

from bci_app.errors import BciError
from policies.keyboard import SPACE, Layout


def plain(text: str) -> str:
    """Text as keys type it: lower case, with one kind of space and of apostrophe."""
    return re.sub(rf"[\s{SPACE}]", " ", text).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").lower()


@dataclass(frozen=True)
class Phrase:
    """`it is [too] hot` asks for `too`, with `it is ` already typed."""

    before: str
    part: str
    after: str

    @classmethod
    def parse(cls, phrase: str) -> "Phrase":
        phrase = unicodedata.normalize("NFC", phrase).strip()
        match = re.fullmatch(r"([^\[\]]*)\[([^\[\]]*)\]([^\[\]]*)", phrase)
        if not match and re.search(r"[\[\]]", phrase):
            raise BciError(
                f"The brackets in {phrase!r} do not make one pair. Mark one part, as in 'it is [too] hot'."
            )
        parsed = cls(*match.groups()) if match else cls("", phrase, "")
        if not parsed.part:
            raise BciError("There is nothing to type. Give a phrase, as in: bci copy 'hello world'")
        return parsed

    @property
    def goal(self) -> str:
        return plain(self.part)

    def check(self, layout: Layout) -> None:
        if lacking := layout.lacks(self.goal):
            raise BciError(
                f"The layout {layout.name} has no key for {', '.join(map(repr, lacking))} in {self.part!r}. "
                f"Its keys are: {' '.join(layout.keys)}. Change the phrase, or choose another --layout."
            )

    def as_written(self, text: str) -> str:
        """Typed text, in the phrase's own letter case wherever the two agree."""
        same = [own if plain(own) == typed else typed for own, typed in zip(self.part, text, strict=False)]
        return "".join(same) + text[len(same) :]
