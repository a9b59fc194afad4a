"""Which events go out on the marker stream, where anyone on the network can hear them."""

from bci_app.store.events import LogEvent

_HARMLESS = ("kind", "selection", "slot")
_TELLING = {
    "prompt": ("keys", "text", "target", "to_resume"),
    "flash": ("symbols",),
    "selection": ("symbol", "text"),
    "trial": ("state", "frequency", "target", "frequencies", "commands", "counted"),
    "outcome": (),
    "call": (),
    "flicker": ("codes", "bits_per_second"),
    "dark": (),
}


def as_marker(event: LogEvent, name_symbols: bool) -> LogEvent | None:
    """The marker for an event, if it has one. Without `name_symbols` it says only when things happen."""
    if event["kind"] not in _TELLING:
        return None
    fields = _HARMLESS + (_TELLING[event["kind"]] if name_symbols else ())
    return {name: event[name] for name in fields if name in event}
