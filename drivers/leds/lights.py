"""The LEDs of a run, on one box or several. They shine only while the run keeps showing that it is alive."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from drivers.errors import DriverError
from drivers.leds.box import LedBox

HEARTBEAT_SECONDS = 0.15
MISSES_ALLOWED = 3
LEASE_SECONDS = 0.6
"""How long the LEDs stay lit after the last `keep_alive`."""


class Lights:
    """Switches all LEDs on and off without blocking. The frequencies are split evenly over the ports, in order."""

    def __init__(
        self,
        ports: Sequence[str],
        frequencies_hz: Sequence[float],
        *,
        lease_seconds: float = LEASE_SECONDS,
    ) -> None:
        self._lease_seconds = lease_seconds
        if len(ports) > len(frequencies_hz):
            raise DriverError(
                f"{len(ports)} ports are too many for {len(frequencies_hz)} LEDs. Name fewer."
            )
        ends = [-(-len(frequencies_hz) * index // len(ports)) for index in range(len(ports) + 1)]
        self._threads: list[_BoxThread] = []
        try:
            for index, port in enumerate(ports):
                self._threads.append(
                    _BoxThread(port, frequencies_hz[ends[index] : ends[index + 1]])
                )
        except BaseException:
            self.close()
            raise

    @property
    def trouble(self) -> str | None:
        """Why some LEDs cannot be lit just now."""
        return next((thread.trouble for thread in self._threads if thread.trouble), None)

    def switch(self, lit: bool) -> None:
        self.keep_alive()
        for thread in self._threads:
            thread.wanted = lit
            thread.wake.set()

    def keep_alive(self) -> None:
        """The run's own loop calls this, so that the LEDs go dark if it hangs."""
        for thread in self._threads:
            thread.lease_end = time.monotonic() + self._lease_seconds

    def halt(self) -> None:
        """Go dark for good. Any thread may call this."""
        for thread in self._threads:
            thread.closing = True
        self.switch(False)

    def close(self) -> None:
        self.halt()
        for thread in self._threads:
            thread.join()


class _BoxThread(threading.Thread):
    """Drives and reconnects one box, in its own thread so that a lost box cannot delay another's going dark."""

    def __init__(self, port: str, frequencies_hz: Sequence[float]) -> None:
        super().__init__(name=f"leds {port}", daemon=True)
        self._port, self._frequencies_hz = port, frequencies_hz
        self._box = LedBox(port, frequencies_hz)
        self.wanted = self.closing = False
        self.lease_end = 0.0
        self.wake = threading.Event()
        self.trouble: str | None = None
        self.start()

    @property
    def lit(self) -> bool:
        return self.wanted and time.monotonic() < self.lease_end

    def run(self) -> None:
        while not self.closing:
            try:
                if self.trouble:
                    self._box, self.trouble = LedBox(self._port, self._frequencies_hz), None
                self._heartbeat()
            except DriverError as error:
                self.trouble = self.trouble or str(error)
            finally:
                with suppress(DriverError):
                    self._box.ask("STOP")
                self._box.close()
            self.wake.wait(HEARTBEAT_SECONDS)
            self.wake.clear()

    def _heartbeat(self) -> None:
        shining, misses = False, 0
        while not self.closing:
            self.wake.clear()
            lit = self.lit
            try:
                if lit != shining or (misses and not lit):
                    self._box.ask("START" if lit else "STOP")
                    shining = lit
                else:
                    shining = self._box.ask("PING") == "ON"  # A box that was reset is dark.
                misses = 0
            except DriverError:
                if (misses := misses + 1) > MISSES_ALLOWED:
                    raise
            if shining == self.lit and not misses:
                self.wake.wait(HEARTBEAT_SECONDS)
