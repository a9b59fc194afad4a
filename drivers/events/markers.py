"""Flashes from a file's own markers."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from drivers.errors import DriverError
from drivers.formats.stored import Marker
from drivers.recording import Event, in_order
from drivers.source import Overrides

MOST_LISTED_LABELS = 12


def flashes_from(source: str, markers: Sequence[Marker], stated: Overrides) -> tuple[Event, ...]:
    """Flashes from the markers with the stated labels, or by default `target` and `nontarget`."""
    if bool(stated.target) != bool(stated.nontarget):
        raise DriverError(
            "--target and --nontarget go together. Give the label of each kind of flash."
        )
    counts = Counter(label for _, label in markers)
    is_target: dict[str, bool] = {}
    for kind, given in ((True, stated.target), (False, stated.nontarget)):
        for wanted in given or ["target" if kind else "nontarget"]:
            found = _labels_matching(wanted, counts)
            if given and not found:
                raise DriverError(
                    f"{source} has no marker {wanted!r}. Its markers: {listed(counts) or 'none'}."
                )
            if any(label in is_target and is_target[label] != kind for label in found):
                raise DriverError(
                    f"The marker {wanted!r} is given as both --target and --nontarget. "
                    "Give it once."
                )
            is_target.update(dict.fromkeys(found, kind))
    return in_order(
        [Event(onset, is_target=is_target[label]) for onset, label in markers if label in is_target]
    )


def listed(counts: Mapping[str, int]) -> str:
    """Word the commonest labels with their counts, for a message."""
    commonest = Counter(counts).most_common(MOST_LISTED_LABELS)
    parts = [f"{label[:30]!r} ({count})" for label, count in commonest]
    if len(counts) > MOST_LISTED_LABELS:
        parts.append("...")
    return ", ".join(parts)


def _labels_matching(wanted: str, counts: Mapping[str, int]) -> list[str]:
    """The label `wanted` if it occurs as written, and otherwise its other spellings."""
    if wanted in counts:
        return [wanted]
    return [label for label in counts if _canonical(label) == _canonical(wanted)]


def _canonical(label: str) -> str:
    """A label's form in which `Stimulus/S  2`, `/Marker/2`, `S2`, `2.0` and `2` are equal."""
    squeezed = re.sub(r"[\s_-]", "", label.casefold())
    bare = squeezed.removeprefix("stimulus/").removeprefix("/marker/")
    return re.sub(r"^s?0*(\d+)(\.0+)?$", r"\1", bare)
