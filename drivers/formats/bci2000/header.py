"""The header of a BCI2000 `.dat` file, formats 1.0 and 1.1. Bad text raises ValueError or LookupError."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from drivers.source import IntArray
from drivers.units import MICROVOLTS_IN, parse_unit

_DATA_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)")
_CLOSING = {"{": "}", "[": "]", "(": ")"}


@dataclass(frozen=True)
class Geometry:
    """The first line, which says where everything else is."""

    header_bytes: int
    channels: int
    state_bytes: int
    data_format: str

    @classmethod
    def parse(cls, line: str) -> "Geometry":
        fields = {name.lower(): value for name, value in re.findall(r"(\w+)=\s*(\S+)", line)}
        state_bytes = fields.get("statevectorlen") or fields["statevectorlength"]
        data_format = _DATA_FORMATS[fields.get("dataformat", "int16")]
        return cls(int(fields["headerlen"]), int(fields["sourcech"]), int(state_bytes), data_format)


class Header:
    """The header's state definitions and parameters, by name."""

    def __init__(self, text: str) -> None:
        self.states: dict[str, tuple[int, int]] = {}
        """The first bit and the number of bits of each state."""
        self._parameters: dict[str, list[str]] = {}
        section = ""
        for line in re.split(r"[\r\n]+", text)[1:]:
            words = line.split(" //")[0].split()
            if line.startswith("["):
                section = line.lower()
            elif "state" in section and len(words) == 5:
                self.states[words[0]] = (int(words[3]) * 8 + int(words[4]), int(words[1]))
            elif "parameter" in section and len(words) > 3:
                self._parameters[words[2].removesuffix("=")] = words[3:]

    def __contains__(self, name: str) -> bool:
        return name in self._parameters

    def value(self, name: str, default: str | None = None) -> str:
        return (
            default
            if default is not None and name not in self
            else _decode(self._parameters[name][0])
        )

    def values(self, name: str) -> list[str]:
        words = iter(self._parameters.get(name, ["0"]))
        return _take(words, _dimension(words), name)

    def matrix(self, name: str) -> list[list[str]]:
        """The rows of a matrix."""
        return _matrix(iter(self._parameters[name]), name)

    def matrices(self, name: str) -> list[list[list[str]]]:
        """The matrices that a matrix holds, each written as `{ matrix ... }`; or itself, if it holds plain values."""
        words = self._parameters[name]
        starts = [
            index + 2 for index, pair in enumerate(pairwise(words)) if pair == ("{", "matrix")
        ]
        return [
            _matrix(iter(words[start:end]), name)
            for start, end in pairwise([*(starts or [0]), len(words)])
        ]

    def state(self, name: str, vectors: NDArray[np.uint8]) -> IntArray:
        """One state's value at each sample, from `vectors` (samples, bytes); zeros if the file has no such state."""
        first, length = self.states.get(name, (0, 0))
        if not (0 <= length <= 32 and 0 <= first <= 8 * vectors.shape[1] - length):
            raise ValueError(f"the state {name} has {length} bits from bit {first}")
        value = np.zeros(len(vectors), dtype=np.int64)
        for place in range(length):
            byte, bit = divmod(first + place, 8)
            value |= (vectors[:, byte] >> bit & 1).astype(np.int64) << place
        return value


def quantity(text: str) -> float:
    """A number, in hertz or microvolts if it comes with a unit, as in `256Hz` or `0.1muV`."""
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r} is not a number")
    unit = parse_unit(match[2]) if match[2].endswith("V") else None
    return float(match[1]) * (
        MICROVOLTS_IN[unit] if unit else {"": 1, "Hz": 1, "kHz": 1000}[match[2]]
    )


def split_gain(text: str) -> tuple[float, bool]:
    """A channel's gain, and whether that gives microvolts. Another sensor's has its own unit, as in `1muS`."""
    match = _NUMBER.fullmatch(text)
    if match and match[2].isalpha() and not match[2].endswith("V"):
        return float(match[1]), False
    return quantity(text), True


def _dimension(words: Iterator[str]) -> int:
    """A size, written as a number or as labels in brackets."""
    first = next(words, "")
    if first not in _CLOSING:
        return int(first)
    return sum(1 for _ in iter(lambda: next(words, _CLOSING[first]), _CLOSING[first]))


def _matrix(words: Iterator[str], name: str) -> list[list[str]]:
    rows, columns = _dimension(words), _dimension(words)
    cells = _take(words, rows * columns, name)
    return [cells[start : start + columns] for start in range(0, len(cells), columns or 1)]


def _take(words: Iterator[str], count: int, name: str) -> list[str]:
    rest = list(words)
    if not 0 <= count <= len(rest):
        raise ValueError(f"{name} has too few values")
    return [_decode(word) for word in rest[:count]]


def _decode(word: str) -> str:
    return "" if word in ("%", "%0", "%00") else unquote(word.replace("%%", "%25"), "latin-1")
