"""A box with no LEDs, that answers as the firmware does."""

import time

IDENTITY = "bci-leds 1"
MOST_LEDS = 5
MILLIHERTZ = range(1_000, 100_001)
WATCHDOG_SECONDS = 0.75


class VirtualBox:
    """The firmware's state machine, with the watchdog that turns the LEDs off when commands stop."""

    def __init__(self) -> None:
        self.millihertz: list[int] = []
        self._started = False
        self._heard = 0.0

    @property
    def lit(self) -> bool:
        return self._started and time.monotonic() - self._heard < WATCHDOG_SECONDS

    def answer(self, line: str) -> str:
        self._started = self.lit
        command, *numbers = line.split(" ")
        if command == "SET" and numbers:
            if len(numbers) > MOST_LEDS or not all(
                n.isdecimal() and int(n) in MILLIHERTZ for n in numbers
            ):
                return "ERR frequency"
            self.millihertz, self._started = list(map(int, numbers)), False
        elif line == "START" and not self.millihertz:
            return "ERR no frequencies"
        elif line in ("START", "STOP"):
            self._started = line == "START"
        elif line not in ("ID", "PING"):
            return "ERR command"
        self._heard = time.monotonic()
        return f"OK {line}" + {
            "ID": f" {IDENTITY}",
            "PING": " ON" if self._started else " OFF",
        }.get(line, "")


class VirtualPort:
    """As much of a serial port as the driver uses, with a virtual box at its other end."""

    def __init__(self) -> None:
        self._box = VirtualBox()
        self._answers: list[bytes] = []

    def write(self, data: bytes, /) -> int:
        self._answers += [
            self._box.answer(line).encode() + b"\n" for line in data.decode().split("\n") if line
        ]
        return len(data)

    def read_until(self, expected: bytes, size: int, /) -> bytes:
        return self._answers.pop(0) if self._answers else b""

    def close(self) -> None:
        pass
