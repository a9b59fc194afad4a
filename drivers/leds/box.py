"""One LED box: the host's side of its protocol."""

import errno
import time
from collections.abc import Sequence
from typing import Protocol

import serial
from serial.tools.list_ports import comports

from drivers.errors import DriverError
from drivers.leds.virtual import IDENTITY, VirtualPort

BAUD = 115_200
ANSWER_SECONDS = 0.12
BOOT_SECONDS = 3.0
"""An Arduino resets when its port opens, and its boot loader then hears nothing for up to two seconds."""
LONGEST_LINE = 80
VIRTUAL = "virtual"


class Port(Protocol):
    """The part of pyserial's interface that a box needs."""

    def write(self, data: bytes, /) -> int | None: ...
    def read_until(self, expected: bytes, size: int, /) -> bytes: ...
    def close(self) -> None: ...


def serial_ports() -> dict[str, str]:
    """Each port's name and description."""
    return {port.device: port.description for port in comports()}


class LedBox:
    """A connection to one box, which sets its LEDs to `frequencies_hz`.

    A command counts only once the box has said it back, so that noise on the line cannot change it unseen.
    """

    def __init__(self, name: str, frequencies_hz: Sequence[float]) -> None:
        self.name = name
        self._port = _open(name)
        try:
            if (identity := self._ask_with_retries("ID")) != IDENTITY:
                raise DriverError(
                    f"The box on {name} calls itself {identity!r}, not {IDENTITY!r}. Load our firmware."
                )
            self._ask_with_retries(
                "SET " + " ".join(str(round(1000 * hz)) for hz in frequencies_hz)
            )
        except DriverError:
            self.close()
            raise

    def ask(self, command: str) -> str:
        """Send a command, and return what the box adds to its acknowledgement."""
        heard, deadline = b"", time.monotonic() + ANSWER_SECONDS
        try:
            self._port.write(
                f"\n{command}\n".encode()
            )  # The first newline ends any noise that went before.
            while time.monotonic() < deadline:
                line = self._port.read_until(b"\n", LONGEST_LINE)
                heard = line or heard
                if line.endswith(b"\n") and (words := line.strip() + b" ").startswith(
                    f"OK {command} ".encode()
                ):
                    return words[len(command) + 4 :].decode(errors="replace").strip()
        except OSError as error:
            raise DriverError(
                f"The LED box on {self.name} is gone ({error}). Plug it in again."
            ) from error
        if heard.startswith(b"ERR"):
            raise DriverError(
                f"The LED box on {self.name} refused {command!r}: {heard.strip()!r}. Check its cable."
            )
        if heard:
            raise Garbled(
                f"{self.name} sends garbage ({heard[:24]!r}) where an LED box would answer. It is another device, "
                f"or the box does not run our firmware at {BAUD} baud, or its cable is bad."
            )
        raise DriverError(
            f"No LED box answers on {self.name}. Check that it is the right port (`bci devices` lists them), "
            "and that the box has our firmware."
        )

    def close(self) -> None:
        self._port.close()

    def _ask_with_retries(self, command: str) -> str:
        deadline, garbled = time.monotonic() + BOOT_SECONDS, None
        while True:
            try:
                return self.ask(command)
            except DriverError as error:
                garbled = error if isinstance(error, Garbled) else garbled
                if time.monotonic() > deadline or isinstance(error.__cause__, OSError):
                    raise garbled or error from None


class Garbled(DriverError):  # noqa: N818
    """Something answers, but not as a box would."""


def _open(name: str) -> Port:
    if name == VIRTUAL:
        return VirtualPort()
    try:
        port: Port = serial.Serial(
            name, BAUD, timeout=ANSWER_SECONDS / 2, write_timeout=ANSWER_SECONDS, exclusive=True
        )
    except OSError as error:
        # On Windows, pyserial gives only the repr of the cause, whose words are in the system's language.
        if error.errno in (errno.EAGAIN, errno.EBUSY) or "PermissionError(" in str(error):
            raise DriverError(
                f"The port {name} is busy. Close the other run, or the serial monitor, that has it."
            ) from error
        if error.errno == errno.EACCES:
            raise DriverError(
                f"You may not open {name}. On Linux, join the group dialout."
            ) from error
        known = ", ".join(serial_ports()) or "none"
        raise DriverError(
            f"{name} is not a serial port that can be opened. The ports here: {known}."
        ) from error
    return port
