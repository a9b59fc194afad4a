"""`info`: what a recording holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_app.errors import public
from bci_app.offline.recordings import AnyPath, open_recording, paths_of
from bci_app.paradigms.registry import resolve
from drivers.monitor import gaps_in
from drivers.source import Overrides


@dataclass(frozen=True)
class Description:
    """What a recording holds. `rate` is in Hz."""

    channels: tuple[str, ...]
    rate: float
    seconds: float
    events: int
    """Flashes or trials; failing those, markers."""
    targets: int
    selections: int
    markers: dict[str, int]
    simulated: bool
    left_out: tuple[str, ...] = ()
    """The file's other channels and columns."""
    gaps: int = 0
    lost_events: tuple[float, ...] = ()
    """The onsets, in seconds, of the flashes or trials that begin in a gap."""
    notes: tuple[str, ...] = ()
    """How the times and columns were worked out: what was found, and what was assumed."""


@public
def info(recording: AnyPath, *, events: AnyPath | None = None, **settings: Any) -> Description:
    """Describe a session folder or a recording."""
    (path,) = paths_of(recording, events)
    opened, _ = open_recording(path, resolve(settings).part(Overrides), events)
    gaps = gaps_in(opened.times, opened.signal.rate_hz)
    onsets = np.array([event.onset for event in opened.events])
    in_gap = (
        np.searchsorted(
            [edge for start, length in gaps for edge in (start + 1e-6, start + length - 1e-6)],
            onsets,
        )
        % 2
        == 1
    )
    return Description(
        channels=opened.signal.channels,
        rate=opened.signal.rate_hz,
        seconds=opened.seconds,
        events=len(opened.events) or sum(opened.markers.values()),
        targets=sum(
            bool(event.is_target or (event.flicker and event.target)) for event in opened.events
        ),
        selections=len({event.selection for event in opened.events} - {None}),
        markers=opened.markers,
        simulated=opened.signal.simulated,
        left_out=opened.left_out,
        gaps=len(gaps),
        lost_events=tuple(onsets[in_gap].tolist()),
        notes=opened.notes,
    )
