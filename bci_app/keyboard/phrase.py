"""A phrase to copy."""

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from bci_app.errors import BciError
from bci_app.keyboard.code_pages import decode_for_keys
from drivers.limits import PROSE_BYTES
from drivers.text import read_text, split_cells
from policies.keys import BACKSPACE, SPACE, Layout, as_typed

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


@dataclass(frozen=True)
class Phrase:
    """`it is [too] hot` asks for `too`, with `it is ` already typed."""

    before: str
    part: str
    after: str
    heard: str = ""
    """What the partner said, to which this is the reply."""

    @classmethod
    def parse(cls, phrase: str) -> "Phrase":
        if len(phrase) > MOST_CHARACTERS:
            raise BciError(f"A phrase has {len(phrase)} characters; up to {MOST_CHARACTERS} can be copied. Split it.")
        phrase = unicodedata.normalize("NFC", phrase).strip()
        match = re.fullmatch(r"([^\[\]]*)\[([^\[\]]*)\]([^\[\]]*)", phrase)
        if not match and re.search(r"[\[\]]", phrase):
            raise BciError(f"The brackets in {phrase!r} do not make one pair. Mark one part, as in 'it is [too] hot'.")
        parsed = cls(*match.groups()) if match else cls("", phrase, "")
        if not parsed.part:
            raise BciError("There is nothing to type. Give a phrase, as in: bci copy 'hello world'")
        return parsed

    def __str__(self) -> str:
        return f"{self.before}[{self.part}]{self.after}" if self.before or self.after else self.part

    @property
    def goal(self) -> str:
        return as_typed(self.part)

    @property
    def context(self) -> str:
        return as_typed(self.before)

    def correct_in(self, text: str, layout: Layout) -> int:
        """How many characters are right: up to the first error, if it could have been repaired."""
        if BACKSPACE in layout.keys:
            return max(length for length in range(len(text) + 1) if self.goal.startswith(text[:length]))
        return sum(typed == meant for typed, meant in zip(text, self.goal, strict=False))

    def check(self, layout: Layout) -> None:
        if lacking := layout.lacks(self.goal):
            raise BciError(
                f"The layout {layout.name} has no key for {', '.join(map(repr, lacking))} in {self.part!r}. "
                f"Its keys are: {' '.join(layout.characters.replace(' ', SPACE))}. "
                "Change the phrase, or choose another --layout."
            )


def read_phrases(path: Path, layout: Layout, typed: int | None) -> list[Phrase]:
    """One phrase a line. The first `typed` of them must fit the layout."""
    phrases: list[Phrase] = []
    is_paper = path == Path("paper") and not path.is_file()
    for number, (line, heard) in enumerate([(p, "") for p in PAPER_PHRASES] if is_paper else _rows_of(path, layout), 1):
        if line and not line.startswith("#"):
            try:
                phrases.append(replace(Phrase.parse(line), heard=heard))
                if typed is None or len(phrases) <= typed:
                    phrases[-1].check(layout)
            except BciError as error:
                raise BciError(f"Line {number} of {path}: {error}") from None
    if not phrases:
        raise BciError(f"{path} has no phrases. Write one on each line.")
    return phrases


def _rows_of(path: Path, layout: Layout) -> list[tuple[str, str]]:
    """Each line's phrase, and what was heard before it.

    A spreadsheet may add a header, other columns and empty cells, and it quotes a line that has a comma.
    """
    lines = read_text(path, PROSE_BYTES, lambda data: decode_for_keys(data, layout.characters)).split("\n")
    for number, line in enumerate(lines[:5]):
        for delimiter in "\t;,":
            header = [cell.casefold().removesuffix("s") for cell in split_cells(line, delimiter)]
            if names := [name for name in header if name in ("phrase", "sentence")]:
                wide, rest = sum(map(bool, header)) > 1, lines[number + 1 :]
                rows = [
                    dict(zip(header, _cells(row, delimiter), strict=False)) if wide else {names[0]: row} for row in rest
                ]
                pairs = [(_unquoted(row.get(names[0], "")), row.get("heard", "")) for row in rows]
                return [("", "")] * (number + 1) + pairs
    return [(_unquoted(line), "") for line in lines]


def _cells(row: str, delimiter: str) -> list[str]:
    """Between tabs a quotation mark may be plain text, as when what was heard starts with one."""
    cells = split_cells(row, delimiter)
    return [cell.strip() for cell in row.split("\t")] if delimiter == "\t" and "\t" in "".join(cells) else cells


def _unquoted(line: str) -> str:
    line = line.strip().rstrip(",;\t")
    return " ".join((line[1:-1].replace('""', '"') if re.fullmatch(r'".*"', line) else line).split())
