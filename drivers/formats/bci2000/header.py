"""Parsing the header of a BCI2000 `.dat` file, formats 1.0 and 1.1.

Bad text raises ValueError or LookupError, which the reader turns into a message.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from drivers.source import IntArray
from drivers.units import MICROVOLTS_IN, parse_unit

MOST_STATE_BITS = 32
_DATA_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_HERTZ_IN = {"": 1, "Hz": 1, "kHz": 1000}
_QUANTITY = re.compile(r"(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?P<unit>.*)")
_CLOSING_BRACKETS = {"{": "}", "[": "]", "(": ")"}

StateVectors = NDArray[np.uint8]
"""(samples, bytes): the bits of all states, which are stored with each sample."""


@dataclass(frozen=True)
class FileLayout:
    """The sizes of the header and of each sample, which the file's first line gives."""

    header_bytes: int
    channels: int
    state_bytes: int
    data_format: str
    """The type of a channel's values, as NumPy spells it."""

    @classmethod
    def parse(cls, line: str) -> "FileLayout":
        fields = {name.lower(): value for name, value in re.findall(r"(\w+)=\s*(\S+)", line)}
        state_bytes = fields.get("statevectorlen") or fields["statevectorlength"]
        return cls(
            header_bytes=int(fields["headerlen"]),
            channels=int(fields["sourcech"]),
            state_bytes=int(state_bytes),
            data_format=_DATA_FORMATS[fields.get("dataformat", "int16")],
        )


class _StateBits(NamedTuple):
    """Where a state lies in the state vector."""

    first: int
    length: int


class Header:
    """The header's state definitions and parameters. `name in header` asks for a parameter."""

    def __init__(self, text: str) -> None:
        self._states: dict[str, _StateBits] = {}
        self._parameters: dict[str, list[str]] = {}
        section = ""
        for line in re.split(r"[\r\n]+", text)[1:]:
            words = line.split(" //")[0].split()
            if line.startswith("["):
                section = line.lower()
            elif "state" in section and len(words) == 5:
                name, length, _initial_value, byte, bit = words
                self._states[name] = _StateBits(int(byte) * 8 + int(bit), int(length))
            elif "parameter" in section and len(words) > 3:
                _group, _data_type, name, *value = words
                self._parameters[name.removesuffix("=")] = value

    def __contains__(self, name: str) -> bool:
        return name in self._parameters

    def value(self, name: str, default: str | None = None) -> str:
        """The value of a plain parameter. Raises KeyError if it is absent and has no default."""
        if name not in self and default is not None:
            return default
        return _unescape(self._parameters[name][0])

    def values(self, name: str) -> list[str]:
        """The values of a list parameter, or none if it is absent."""
        if name not in self:
            return []
        words = iter(self._parameters[name])
        count = _read_dimension(words)
        return _read_values(words, count, name)

    def matrix(self, name: str) -> list[list[str]]:
        """The rows of a matrix parameter."""
        return _parse_matrix(self._parameters[name], name)

    def matrices(self, name: str) -> list[list[list[str]]]:
        """The matrices nested in a matrix parameter, each of which is written as `{ matrix ... }`.

        A matrix of plain values gives a list of just itself.
        """
        words = self._parameters[name]
        opening = ("{", "matrix")
        starts = [
            index + len(opening) for index, pair in enumerate(pairwise(words)) if pair == opening
        ]
        if not starts:
            return [self.matrix(name)]
        spans = pairwise([*starts, len(words)])
        return [_parse_matrix(words[start:end], name) for start, end in spans]

    def state(self, name: str, vectors: StateVectors) -> IntArray:
        """One state's value at each sample (samples,), or zeros if the file has no such state."""
        first, length = self._states.get(name, _StateBits(0, 0))
        vector_bits = 8 * vectors.shape[1]
        if not (0 <= length <= MOST_STATE_BITS and 0 <= first <= vector_bits - length):
            raise ValueError(f"the state {name} has {length} bits from bit {first}")
        value = np.zeros(len(vectors), dtype=np.int64)
        for place in range(length):
            byte, bit = divmod(first + place, 8)
            is_set = (vectors[:, byte] >> bit) & 1
            value |= is_set.astype(np.int64) << place
        return value


def parse_quantity(text: str) -> float:
    """Read a number. One with a unit, as in `256Hz` or `0.1muV`, comes in hertz or microvolts."""
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r} is not a number")
    number = float(match["number"])
    voltage_unit = parse_unit(match["unit"]) if match["unit"].endswith("V") else None
    if voltage_unit:
        return number * MICROVOLTS_IN[voltage_unit]
    return number * _HERTZ_IN[match["unit"]]


class Gain(NamedTuple):
    """The factor from a channel's stored values to its physical ones."""

    factor: float
    gives_microvolts: bool


def parse_gain(text: str) -> Gain:
    """Read a channel's gain. A sensor of something other than voltage has its own unit: `1muS`."""
    match = _QUANTITY.fullmatch(text)
    if match and match["unit"].isalpha() and not match["unit"].endswith("V"):
        return Gain(float(match["number"]), gives_microvolts=False)
    return Gain(parse_quantity(text), gives_microvolts=True)


def _parse_matrix(words: list[str], name: str) -> list[list[str]]:
    """The rows of a matrix that is written as its two dimensions and then its cells."""
    remaining = iter(words)
    rows = _read_dimension(remaining)
    columns = _read_dimension(remaining)
    cells = _read_values(remaining, rows * columns, name)
    if not cells:
        return []
    return [cells[start : start + columns] for start in range(0, len(cells), columns)]


def _read_dimension(words: Iterator[str]) -> int:
    """Consume a size from `words`. It is written as a number, or as so many labels in brackets."""
    first = next(words, "")
    if first not in _CLOSING_BRACKETS:
        return int(first)
    labels = list(takewhile(lambda word: word != _CLOSING_BRACKETS[first], words))
    return len(labels)


def _read_values(words: Iterator[str], count: int, name: str) -> list[str]:
    """Consume the rest of the parameter `name`, and return the first `count` values of it."""
    rest = list(words)
    if not 0 <= count <= len(rest):
        raise ValueError(f"{name} has too few values")
    return [_unescape(word) for word in rest[:count]]


def _unescape(word: str) -> str:
    """Undo BCI2000's URL-like encoding, in which `%` is an empty value and `%%` a percent sign."""
    if word in ("%", "%0", "%00"):
        return ""
    return unquote(word.replace("%%", "%25"), "latin-1")
