"""`info`: what a recording holds."""

from dataclasses import dataclass
from typing import Any

from bci_app.errors import public
from bci_app.offline.recordings import AnyPath, open_recording, paths_of
from bci_app.paradigms.registry import resolve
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


@public
def info(recording: AnyPath, *, events: AnyPath | None = None, **settings: Any) -> Description:
    """Describe a session folder or a recording."""
    (path,) = paths_of(recording, events)
    opened, _ = open_recording(path, resolve(settings).part(Overrides), events)
    return Description(
        channels=opened.signal.channels,
        rate=opened.signal.rate_hz,
        seconds=opened.seconds,
        events=len(opened.events) or sum(opened.markers.values()),
        targets=sum(bool(event.is_target) for event in opened.events),
        selections=len({event.selection for event in opened.events} - {None}),
        markers=opened.markers,
        simulated=opened.signal.simulated,
    )
