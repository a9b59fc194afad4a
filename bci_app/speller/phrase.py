"""A phrase to copy."""

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from bci_app.errors import BciError
from bci_app.speller.language.code_pages import decode_for_keys
from drivers.limits import PROSE_BYTES
from drivers.text import read_text, split_cells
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
MOST_CHARACTERS, MOST_LINES_IN_A_CELL = 10_000, 20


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
            raise BciError(
                f"A phrase has {len(phrase)} characters; up to {MOST_CHARACTERS} can be copied. Split it."
            )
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
            return max(
                length for length in range(len(text) + 1) if self.goal.startswith(text[:length])
            )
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
    for number, (line, heard) in enumerate(
        [(p, "") for p in PAPER_PHRASES] if is_paper else _rows_of(path, layout), 1
    ):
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
    lines = read_text(
        path, PROSE_BYTES, lambda data: decode_for_keys(data, layout.characters)
    ).split("\n")
    for number, line in enumerate(lines[:5]):
        for delimiter in "\t;,":
            header = [cell.casefold().removesuffix("s") for cell in split_cells(line, delimiter)]
            if names := [name for name in header if name in ("phrase", "sentence")]:
                wide, rest = sum(map(bool, header)) > 1, _rejoined(lines[number + 1 :], delimiter)
                rows = [
                    dict(zip(header, _cells(row, delimiter), strict=False))
                    if wide
                    else {names[0]: row}
                    for row in rest
                ]
                pairs = [(_unquoted(row.get(names[0], "")), row.get("heard", "")) for row in rows]
                return [("", "")] * (number + 1) + pairs
    first = [line.strip() for line in lines if line.strip() and not line.startswith("#")][:5]
    if first and (
        all("\t" in line for line in first) or re.match(r'(?i)"?heard"?[;,]\S+$', first[0])
    ):
        raise BciError(
            f"{path} has columns, but none is named phrase. Put a header above them, as in: heard, phrase."
        )
    return [(_unquoted(line), "") for line in lines]


def _rejoined(lines: list[str], delimiter: str) -> list[str]:
    """A quoted cell may hold line breaks. Its row is put on its first line, and the others are left blank."""
    rows = list(lines)
    opens, closes = (
        re.compile(rf'(^|{delimiter})"([^"\t]|"")*$'),
        re.compile(rf'([^"\t]|"")*"\s*({delimiter}|$)'),
    )
    for start in range(len(rows)):
        while rows[start].count('"') % 2 and opens.search(rows[start]):
            ends = [
                end
                for end, row in enumerate(rows[start + 1 : start + MOST_LINES_IN_A_CELL], start + 1)
                if '"' in row
            ]
            if not (ends and closes.match(rows[ends[0]])):
                break
            rows[start : ends[0] + 1] = [
                " ".join(rows[start : ends[0] + 1]),
                *[""] * (ends[0] - start),
            ]
    return rows


def _cells(row: str, delimiter: str) -> list[str]:
    """Between tabs a quotation mark may be plain text, as when what was heard starts with one."""
    cells = split_cells(row, delimiter)
    return (
        [cell.strip() for cell in row.split("\t")]
        if delimiter == "\t" and "\t" in "".join(cells)
        else cells
    )


def _unquoted(line: str) -> str:
    line = line.strip().rstrip(",;\t")
    return " ".join(
        (line[1:-1].replace('""', '"') if re.fullmatch(r'".*"', line) else line).split()
    )
