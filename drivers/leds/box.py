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
"""How long a command waits for its acknowledgement."""
BOOT_SECONDS = 3.0
"""How long the first commands are retried. An Arduino resets when its port opens, and its boot
loader then hears nothing for up to two seconds."""
LONGEST_LINE_BYTES = 80
QUOTED_GARBAGE_BYTES = 24
VIRTUAL = "virtual"
"""The port name that stands for a box with no LEDs."""


class GarbledAnswerError(DriverError):
    """Something answers, but not as a box would."""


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

    A command counts only once the box has said it back, so that noise on the line cannot change it
    unseen.
    """

    def __init__(self, name: str, frequencies_hz: Sequence[float]) -> None:
        self.name = name
        self._port = _open(name)
        try:
            identity = self._ask_with_retries("ID")
            if identity != IDENTITY:
                raise DriverError(
                    f"The box on {name} calls itself {identity!r}, not {IDENTITY!r}. "
                    "Load our firmware."
                )
            millihertz = " ".join(str(round(1000 * hz)) for hz in frequencies_hz)
            self._ask_with_retries(f"SET {millihertz}")
        except DriverError:
            self.close()
            raise

    def ask(self, command: str) -> str:
        """Send a command, and return what the box adds to its acknowledgement."""
        acknowledgement = f"OK {command} ".encode()
        last_line = b""
        deadline = time.monotonic() + ANSWER_SECONDS
        try:
            # The first newline ends any noise that went before.
            self._port.write(f"\n{command}\n".encode())
            while time.monotonic() < deadline:
                line = self._port.read_until(b"\n", LONGEST_LINE_BYTES)
                last_line = line or last_line
                words = line.strip() + b" "
                if line.endswith(b"\n") and words.startswith(acknowledgement):
                    return words.removeprefix(acknowledgement).decode(errors="replace").strip()
        except OSError as error:
            raise DriverError(
                f"The LED box on {self.name} is gone ({error}). Plug it in again."
            ) from error
        raise self._unacknowledged_error(command, last_line)

    def close(self) -> None:
        self._port.close()

    def _unacknowledged_error(self, command: str, last_line: bytes) -> DriverError:
        """The error for a command that was not acknowledged, judged by the last line received."""
        if last_line.startswith(b"ERR"):
            return DriverError(
                f"The LED box on {self.name} refused {command!r}: {last_line.strip()!r}. "
                "Check its cable."
            )
        if last_line:
            return GarbledAnswerError(
                f"{self.name} sends garbage ({last_line[:QUOTED_GARBAGE_BYTES]!r}) where an LED "
                "box would answer. It is another device, or the box does not run our firmware at "
                f"{BAUD} baud, or its cable is bad."
            )
        return DriverError(
            f"No LED box answers on {self.name}. Check that it is the right port "
            "(`bci devices` lists them), and that the box has our firmware."
        )

    def _ask_with_retries(self, command: str) -> str:
        """Repeat a command for up to `BOOT_SECONDS`, until it is acknowledged.

        If any attempt met garbage, that is the error raised, since it says more than silence does.
        """
        deadline = time.monotonic() + BOOT_SECONDS
        garbled = None
        while True:
            try:
                return self.ask(command)
            except DriverError as error:
                if isinstance(error, GarbledAnswerError):
                    garbled = error
                is_port_gone = isinstance(error.__cause__, OSError)
                if is_port_gone or time.monotonic() > deadline:
                    raise garbled or error from None


def _open(name: str) -> Port:
    if name == VIRTUAL:
        return VirtualPort()
    try:
        port: Port = serial.Serial(
            name, BAUD, timeout=ANSWER_SECONDS / 2, write_timeout=ANSWER_SECONDS, exclusive=True
        )
    except OSError as error:
        raise DriverError(_why_not_opened(name, error)) from error
    return port


def _why_not_opened(name: str, error: OSError) -> str:
    """The cause and the remedy, for a port that could not be opened."""
    # On Windows, pyserial gives only the repr of the cause, in the system's language.
    if error.errno in (errno.EAGAIN, errno.EBUSY) or "PermissionError(" in str(error):
        return f"The port {name} is busy. Close the other run, or the serial monitor, that has it."
    if error.errno == errno.EACCES:
        return f"You may not open {name}. On Linux, join the group dialout."
    known = ", ".join(serial_ports()) or "none"
    return f"{name} is not a serial port that can be opened. The ports here: {known}."
