"""Reading markers from trigger channels."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.channel_kinds import MOST_TRIGGER_CODES
from drivers.formats.stored import Marker
from drivers.source import FloatArray, IntArray

SETTLING_SECONDS = 0.002
"""How long a code may pass through other codes, since a port's lines do not switch at once."""
MOST_ONSET_SHARE = 0.25
"""A channel of many levels that starts one at over this share of its samples is analogue."""


class _Change(NamedTuple):
    sample: int
    level: float


def trigger_markers(levels: NDArray[np.floating], times: FloatArray) -> list[Marker]:
    """A marker for each change of `levels` (samples,) to a level other than zero, once settled."""
    levels = np.nan_to_num(levels)
    starts = np.flatnonzero(levels != np.append(0, levels[:-1]))
    changes_often = np.count_nonzero(levels[starts]) > MOST_ONSET_SHARE * len(levels)
    if changes_often and len(np.unique(levels)) > MOST_TRIGGER_CODES:
        return []  # It is an analogue signal.
    changes = _settled_changes(levels, starts, _settling_samples(times))
    return [(float(times[sample]), f"{level:.10g}") for sample, level in changes if level]


def merge_markers(channels: Mapping[str, list[Marker]]) -> list[Marker]:
    """Join the markers of several trigger channels, given by name. A channel's copy counts once.

    A channel that shares a label with a busier one has its name before its labels: `Button/1`.
    """
    merged: list[Marker] = []
    taken_labels: set[str] = set()
    seen: list[list[Marker]] = []
    busiest_first = sorted(channels.items(), key=lambda channel: -len(channel[1]))
    for name, markers in busiest_first:
        if markers in seen:
            continue
        seen.append(markers)
        labels = {label for _, label in markers}
        if labels & taken_labels:
            merged += [(time, f"{name}/{label}") for time, label in markers]
        else:
            merged += markers
        taken_labels |= labels
    return merged


def _settling_samples(times: FloatArray) -> int:
    """The most samples for which a port may show a passing level. It is at least one."""
    period = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    return max(1, int(SETTLING_SECONDS / period)) if period > 0 else 1


def _settled_changes(
    levels: NDArray[np.floating], starts: IntArray, settling_samples: int
) -> list[_Change]:
    """The changes of level at `starts`, less the brief levels that only lead to the next one."""
    changes: list[_Change] = []
    brief: list[_Change] = []
    held_level = 0.0
    lengths = np.diff(starts, append=len(levels))
    for start, length in zip(starts.tolist(), lengths.tolist(), strict=True):
        level = float(levels[start])
        if level and length <= settling_samples:
            brief.append(_Change(start, level))
            continue
        if brief and all(_is_on_the_way(held_level, each.level, level) for each in brief):
            changes.append(_Change(brief[0].sample, level))
        else:
            changes += [*brief, _Change(start, level)]
        held_level = level
        brief = []
    return changes + brief


def _is_on_the_way(before: float, level: float, after: float) -> bool:
    """Whether `level` lies between two different levels, or is made of their bits."""
    if before == after:
        return False
    is_between = min(before, after) < level < max(before, after)
    their_bits = int(before) | int(after)
    has_only_their_bits = level.is_integer() and int(level) & ~their_bits == 0
    return is_between or has_only_their_bits
