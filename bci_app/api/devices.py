"""`devices`: listing the amplifiers, boards, ports and profiles that are within reach."""

from dataclasses import dataclass
from typing import Any

from bci_app.config.sources import profile_names
from bci_app.errors import public
from bci_app.paradigms.registry import resolve
from drivers.amplifiers.brainflow_boards import BOARDS
from drivers.amplifiers.lsl_streams import address_of, streams
from drivers.leds.box import serial_ports


@dataclass(frozen=True)
class Stream:
    """An LSL stream that is on the network."""

    device: str
    """What `--device` takes for it."""
    name: str
    type: str
    channels: int
    rate: float


@dataclass(frozen=True)
class Devices:
    lsl: tuple[Stream, ...]
    brainflow: tuple[str, ...]
    """The boards that BrainFlow has a driver for, whether or not one is near."""
    serial_ports: dict[str, str]
    profiles: tuple[str, ...]


@public
def devices(**settings: Any) -> Devices:
    """List LSL streams, BrainFlow's boards, serial ports and profiles."""
    seen = streams()
    found = tuple(
        Stream(
            f"lsl:{address_of(s, seen)}", s.name(), s.type(), s.channel_count(), s.nominal_srate()
        )
        for s in seen
    )
    profiles = tuple(profile_names(resolve(settings).home))
    return Devices(found, tuple(sorted(BOARDS)), serial_ports(), profiles)
