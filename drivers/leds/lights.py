"""The LEDs of a run, on one box or several, kept alive by a heartbeat."""

import threading
from collections.abc import Sequence
from contextlib import suppress

from drivers.errors import DriverError
from drivers.leds.box import LedBox

HEARTBEAT_SECONDS = 0.15
MISSES_ALLOWED = 3


class Lights:
    """The frequencies are dealt over the ports in order, as evenly as can be. No method waits for a box."""

    def __init__(self, ports: Sequence[str], frequencies_hz: Sequence[float]) -> None:
        if len(ports) > len(frequencies_hz):
            raise DriverError(f"{len(ports)} ports are too many for {len(frequencies_hz)} LEDs. Name fewer.")
        ends = [-(-len(frequencies_hz) * index // len(ports)) for index in range(len(ports) + 1)]
        self._keepers: list[_Keeper] = []
        try:
            for index, port in enumerate(ports):
                self._keepers.append(_Keeper(port, frequencies_hz[ends[index] : ends[index + 1]]))
        except BaseException:
            self.close()
            raise

    @property
    def trouble(self) -> str | None:
        """Why some LEDs cannot be lit just now."""
        return next((keeper.trouble for keeper in self._keepers if keeper.trouble), None)

    def switch(self, lit: bool) -> None:
        for keeper in self._keepers:
            keeper.lit = lit
            keeper.wake.set()

    def close(self) -> None:
        for keeper in self._keepers:
            keeper.closing = True
        self.switch(False)
        for keeper in self._keepers:
            keeper.join()


class _Keeper(threading.Thread):
    """Each box has a thread of its own, so that one that is gone cannot delay another's going dark."""

    def __init__(self, port: str, frequencies_hz: Sequence[float]) -> None:
        super().__init__(name=f"leds {port}", daemon=True)
        self._port, self._frequencies_hz = port, frequencies_hz
        self._box = LedBox(port, frequencies_hz)
        self.lit = self.closing = False
        self.wake = threading.Event()
        self.trouble: str | None = None
        self.start()

    def run(self) -> None:
        while not self.closing:
            try:
                if self.trouble:
                    self._box, self.trouble = LedBox(self._port, self._frequencies_hz), None
                self._keep()
            except DriverError as error:
                self.trouble = self.trouble or str(error)
            finally:
                with suppress(DriverError):
                    self._box.ask("STOP")
                self._box.close()
            self.wake.wait(HEARTBEAT_SECONDS)
            self.wake.clear()

    def _keep(self) -> None:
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
