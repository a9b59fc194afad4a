"""`devices`: listing the amplifiers, boards, ports and profiles that are within reach."""

from dataclasses import dataclass
from typing import Any

from bci_app.config.sources import profile_names
from bci_app.errors import public
from bci_app.paradigms.registry import resolve
from drivers.amplifiers.brainflow_boards import BOARDS
from drivers.amplifiers.lsl import streams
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
    found = tuple(
        Stream(f"lsl:{s.name()}@{s.hostname()}", s.name(), s.type(), s.channel_count(), s.nominal_srate())
        for s in streams()
    )
    profiles = tuple(profile_names(resolve(settings).home))
    return Devices(found, tuple(sorted(BOARDS)), serial_ports(), profiles)
