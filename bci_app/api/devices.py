"""The routes to amplifiers: opening the one that the settings name, and listing what is there."""

from dataclasses import dataclass
from typing import Any

from bci_app.config.settings import Settings
from bci_app.config.sources import profile_names, resolve
from bci_app.errors import BciError, public
from drivers.amplifiers.brainflow_boards import BOARDS, BrainFlowLink
from drivers.amplifiers.dsi import DsiLink
from drivers.amplifiers.link import AmplifierLink
from drivers.amplifiers.lsl import LslLink, streams
from drivers.leds.box import serial_ports

SPECS = "sim, lsl[:NAME], brainflow:BOARD or dsi[:HOST]"


@dataclass(frozen=True)
class Stream:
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


def open_link(settings: Settings) -> AmplifierLink:
    kind, _, name = (settings.device or "").partition(":")
    if (kind := kind.lower()) not in ("lsl", "brainflow", "dsi"):
        problem = f"There is no device {settings.device!r}" if kind else "No device was named"
        raise BciError(f"{problem}. Give --device as {SPECS}.")
    if settings.fast:
        raise BciError("--fast needs --device sim: an amplifier keeps real time. Leave it out.")
    if kind != "brainflow":
        return LslLink(name) if kind == "lsl" else DsiLink(name)
    options = {key.strip(): value for key, _, value in (o.partition("=") for o in settings.board_options or ())}
    named = settings.model_dump(include={"serial_port", "mac_address", "serial_number"}, exclude_none=True)
    return BrainFlowLink(name, options | named)
