"""Markers from a trigger channel."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from drivers.channel_kinds import MOST_TRIGGER_CODES
from drivers.formats.stored import Marker
from drivers.source import FloatArray

SETTLING_SECONDS = 0.002
"""A port's lines do not all switch at once, so a code may pass through others for this long, or for one sample."""


def edges(levels: NDArray[np.floating], times: FloatArray) -> list[Marker]:
    """The markers in a trigger channel: each change to a level other than zero, once that has settled."""
    levels = np.nan_to_num(levels)
    (starts,) = np.nonzero(levels != np.append(0, levels[:-1]))
    if (
        np.count_nonzero(levels[starts]) > len(levels) / 4
        and len(np.unique(levels)) > MOST_TRIGGER_CODES
    ):
        return []  # It is an analogue signal.
    period = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    brief = max(1, int(SETTLING_SECONDS / period)) if period > 0 else 1
    found: list[tuple[int, float]] = []
    passing: list[tuple[int, float]] = []
    held = 0.0
    for start, length in zip(
        starts.tolist(), np.diff(starts, append=len(levels)).tolist(), strict=True
    ):
        level = float(levels[start])
        if level and length <= brief:
            passing.append((start, level))
            continue
        is_ramp = bool(passing) and all(_is_on_the_way(held, code, level) for _, code in passing)
        found += [(passing[0][0], level)] if is_ramp else [*passing, (start, level)]
        held, passing = level, []
    return [(float(times[start]), f"{level:.10g}") for start, level in found + passing if level]


def merged(channels: Mapping[str, list[Marker]]) -> list[Marker]:
    """The markers of several trigger channels, by name. A copy of a channel counts once.

    A channel that shares a label with a busier one has its name before its labels, as in `Button/1`.
    """
    markers: list[Marker] = []
    taken: set[str] = set()
    seen: list[list[Marker]] = []
    for name, own in sorted(channels.items(), key=lambda channel: -len(channel[1])):
        if own not in seen:
            labels = {label for _, label in own}
            markers += [(time, f"{name}/{label}") for time, label in own] if labels & taken else own
            taken |= labels
            seen.append(own)
    return markers


def _is_on_the_way(before: float, level: float, after: float) -> bool:
    """Whether a level lies between two others, or is made of their bits."""
    has_their_bits = level.is_integer() and not int(level) & ~(int(before) | int(after))
    return before != after and (min(before, after) < level < max(before, after) or has_their_bits)
