"""How large and how deeply nested a file may be.

The limits lie far above real use, and docs/files.md lists them.
"""

import re
from pathlib import Path

from drivers.errors import DriverError

KIB = 1 << 10
MIB = 1 << 20
GIB = 1 << 30

RECORDING_BYTES = 8 * GIB
TEXT_BYTES = 2 * GIB
"""A table of EEG, or a session's log."""
EVENTS_BYTES = 32 * MIB
JSON_BYTES = 32 * MIB
PROSE_BYTES = 4 * MIB
"""Phrases, or a text to learn from."""
TOML_BYTES = 256 * KIB
DEEPEST_NESTING = 16

_UNITS = {"GiB": GIB, "MiB": MIB, "KiB": KIB}
# Closing quotation marks are optional, so that an unclosed string is scanned only once.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+(?:'{3,5})?|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_DOTTED_NAME = re.compile(rf"(?:\.[\w \t-]++){{{DEEPEST_NESTING}}}")
"""A dotted key, such as `a.b.c`, with at least `DEEPEST_NESTING` dots."""


def check_size(path: Path, largest_bytes: int) -> None:
    """Refuse a file that is too large, without reading it."""
    size = path.stat().st_size
    if size > largest_bytes:
        unit, each = next((unit, each) for unit, each in _UNITS.items() if each <= largest_bytes)
        raise DriverError(
            f"{path} has {size / each:.1f} {unit}; up to {largest_bytes // each} can be read. "
            "Check that it is the right file, or shorten it."
        )


def check_nesting(path: Path, text: str) -> None:
    """Refuse TOML or JSON whose brackets or dotted names go deep enough to exhaust its parser."""
    structure = _STRING_OR_COMMENT.sub("x", text)
    depth = 0
    for bracket in re.finditer(r"[][{}]", structure):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > DEEPEST_NESTING:
            break
    if depth > DEEPEST_NESTING or _DOTTED_NAME.search(structure):
        raise DriverError(
            f"{path} is nested more than {DEEPEST_NESTING} levels deep, which cannot be read. "
            "Check that it is the right file, and that its brackets are closed."
        )
