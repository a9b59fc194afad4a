"""The LEDs of a run, on one box or several. They shine only while the run shows signs of life."""

import math
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from drivers.errors import DriverError
from drivers.leds.box import LedBox

HEARTBEAT_SECONDS = 0.15
"""The time between commands to a box, well within that of its watchdog."""
MISSES_ALLOWED = 3
"""A box counts as lost when more commands than this in a row go unacknowledged."""


class Lights:
    """Switches all LEDs on and off without blocking.

    The frequencies are split evenly over the ports, in order. The LEDs stay lit for
    `lease_seconds` after the last `keep_alive`.
    """

    def __init__(
        self,
        ports: Sequence[str],
        frequencies_hz: Sequence[float],
        *,
        lease_seconds: float,
    ) -> None:
        if len(ports) > len(frequencies_hz):
            raise DriverError(
                f"{len(ports)} ports are too many for {len(frequencies_hz)} LEDs. Name fewer."
            )
        self._lease_seconds = lease_seconds
        self._threads: list[_BoxThread] = []
        shares = _split_evenly(frequencies_hz, len(ports))
        try:
            for port, share in zip(ports, shares, strict=True):
                self._threads.append(_BoxThread(port, share))
        except BaseException:
            self.close()
            raise

    @property
    def trouble(self) -> str | None:
        """Why some LEDs cannot be lit just now, or None if all can."""
        return next((thread.trouble for thread in self._threads if thread.trouble), None)

    def switch(self, lit: bool) -> None:
        """Turn all LEDs on or off."""
        self.keep_alive()
        for thread in self._threads:
            thread.is_switched_on = lit
            thread.wake.set()

    def keep_alive(self) -> None:
        """Renew the lease. The run's own loop calls this, so that the LEDs go dark if it hangs."""
        for thread in self._threads:
            thread.lease_end = time.monotonic() + self._lease_seconds

    def halt(self) -> None:
        """Go dark for good. Any thread may call this."""
        for thread in self._threads:
            thread.is_closing = True
        self.switch(False)

    def close(self) -> None:
        """Go dark, and wait until every port is closed."""
        self.halt()
        for thread in self._threads:
            thread.join()


def _split_evenly(values: Sequence[float], parts: int) -> list[Sequence[float]]:
    """Cut `values` into consecutive parts whose lengths differ by one at most."""
    cuts = [math.ceil(len(values) * index / parts) for index in range(parts + 1)]
    return [values[start:end] for start, end in pairwise(cuts)]


class _BoxThread(threading.Thread):
    """Commands one box, and reconnects it when it is lost.

    Each box has a thread of its own, so that a lost box cannot delay another's going dark.
    """

    def __init__(self, port: str, frequencies_hz: Sequence[float]) -> None:
        super().__init__(name=f"leds {port}", daemon=True)
        self._port = port
        self._frequencies_hz = frequencies_hz
        self._box = LedBox(port, frequencies_hz)
        self.is_switched_on = False
        self.is_closing = False
        self.lease_end = 0.0
        self.wake = threading.Event()
        """Set this to have a change sent at once, and not at the next heartbeat."""
        self.trouble: str | None = None
        """Why the box was lost, until it is back."""
        self.start()

    @property
    def should_be_lit(self) -> bool:
        return self.is_switched_on and time.monotonic() < self.lease_end

    def run(self) -> None:
        """Command the box until closing. After a fault, stop its lights and open it again."""
        while not self.is_closing:
            try:
                if self.trouble:
                    self._box = LedBox(self._port, self._frequencies_hz)
                    self.trouble = None
                self._command_until_closing()
            except DriverError as error:
                self.trouble = self.trouble or str(error)
            finally:
                with suppress(DriverError):
                    self._box.ask("STOP")
                self._box.close()
            self.wake.wait(HEARTBEAT_SECONDS)
            self.wake.clear()

    def _command_until_closing(self) -> None:
        """Keep the box lit or dark, as it should be. Raises DriverError once the box is lost."""
        is_lit = False
        misses = 0
        while not self.is_closing:
            self.wake.clear()
            try:
                is_lit = self._send_next_command(is_lit, after_a_miss=misses > 0)
                misses = 0
            except DriverError:
                misses += 1
                if misses > MISSES_ALLOWED:
                    raise
            if is_lit == self.should_be_lit and not misses:
                self.wake.wait(HEARTBEAT_SECONDS)

    def _send_next_command(self, is_lit: bool, *, after_a_miss: bool) -> bool:
        """Start, stop or ping the box, and return whether it is lit afterwards."""
        should_be_lit = self.should_be_lit
        if should_be_lit and not is_lit:
            self._box.ask("START")
            return True
        # A START may have reached the box even though its acknowledgement was lost.
        if not should_be_lit and (is_lit or after_a_miss):
            self._box.ask("STOP")
            return False
        return self._box.ask("PING") == "ON"  # A box that was reset is dark.
