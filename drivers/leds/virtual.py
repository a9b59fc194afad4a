"""A box with no LEDs, that answers as the firmware does."""

import time

IDENTITY = "bci-leds 1"
MOST_LEDS = 5
MILLIHERTZ = range(1_000, 100_001)
"""The frequencies that the firmware accepts."""
WATCHDOG_SECONDS = 0.75
"""The box goes dark this long after the last command that it understood."""


class VirtualBox:
    """The firmware's state machine, with the watchdog that darkens the LEDs when commands stop."""

    def __init__(self) -> None:
        self.millihertz: list[int] = []
        self._started = False
        self._last_command_time = 0.0

    @property
    def lit(self) -> bool:
        return self._started and time.monotonic() - self._last_command_time < WATCHDOG_SECONDS

    def answer(self, line: str) -> str:
        """Carry out one command, and return the box's answer."""
        self._started = self.lit  # Once the watchdog has fired, only a START lights the LEDs again.
        command, *numbers = line.split(" ")
        reply = f"OK {line}"
        if command == "SET" and numbers:
            if len(numbers) > MOST_LEDS or not all(map(_is_frequency, numbers)):
                return "ERR frequency"
            self.millihertz = [int(number) for number in numbers]
            self._started = False
        elif line == "START":
            if not self.millihertz:
                return "ERR no frequencies"
            self._started = True
        elif line == "STOP":
            self._started = False
        elif line == "ID":
            reply += f" {IDENTITY}"
        elif line == "PING":
            reply += " ON" if self._started else " OFF"
        else:
            return "ERR command"
        self._last_command_time = time.monotonic()
        return reply


def _is_frequency(word: str) -> bool:
    return word.isdecimal() and int(word) in MILLIHERTZ


class VirtualPort:
    """A stand-in for a serial port, with a virtual box at its other end."""

    def __init__(self) -> None:
        self._box = VirtualBox()
        self._answers: list[bytes] = []

    def write(self, data: bytes, /) -> int:
        for line in data.decode().split("\n"):
            if line:
                self._answers.append(self._box.answer(line).encode() + b"\n")
        return len(data)

    def read_until(self, expected: bytes, size: int, /) -> bytes:
        return self._answers.pop(0) if self._answers else b""

    def close(self) -> None:
        pass
