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
    """Everything that can be named as a device, a port or a profile."""

    lsl: tuple[Stream, ...]
    brainflow: tuple[str, ...]
    """The boards that BrainFlow has a driver for, whether or not one is near."""
    serial_ports: dict[str, str]
    profiles: tuple[str, ...]


@public
def devices(**settings: Any) -> Devices:
    """List LSL streams, BrainFlow's boards, serial ports and profiles."""
    visible = streams()
    lsl = tuple(
        Stream(
            device=f"lsl:{address_of(stream, visible)}",
            name=stream.name(),
            type=stream.type(),
            channels=stream.channel_count(),
            rate=stream.nominal_srate(),
        )
        for stream in visible
    )
    profiles = tuple(profile_names(resolve(settings).home))
    return Devices(lsl, tuple(sorted(BOARDS)), serial_ports(), profiles)
