"""The operator's keys in the terminal: Space pauses, Esc stops, and A answers a call.

Y or N says whether a command was right. Enter starts a line of what the partner said, and another Enter sends it.
"""

import codecs
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from bci_app.live.controls import Controls

POLL_SECONDS = 0.02

if sys.platform == "win32":
    import msvcrt

    def _owns_terminal() -> bool:
        return sys.stdin.isatty()

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        yield

    def _read() -> bytes:
        time.sleep(POLL_SECONDS)
        return msvcrt.getwch().encode(errors="replace") if msvcrt.kbhit() else b""

else:
    import select
    import termios
    import tty

    def _owns_terminal() -> bool:
        """Whether this is the foreground job. A background job that touched the terminal would be suspended."""
        with suppress(OSError):
            return os.tcgetpgrp(0) == os.getpgrp()
        return False

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        before = termios.tcgetattr(0)
        tty.setcbreak(0)
        try:
            yield
        finally:
            with suppress(termios.error):  # The terminal may have been closed.
                termios.tcsetattr(0, termios.TCSAFLUSH, before)

    def _read() -> bytes:
        if select.select([0], [], [], POLL_SECONDS)[0]:
            with suppress(OSError):
                if pressed := os.read(0, 64):
                    return pressed
            time.sleep(POLL_SECONDS)
        return b""


class TerminalKeys:
    """Passes the terminal's keys to `controls`, between `listen` and `release`."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._cleanup = ExitStack()
        self._line: str | None = None

    def listen(self) -> None:
        """Start reading keys in a thread, unless there is no terminal to read."""
        if not _owns_terminal():
            return
        done = threading.Event()
        reader = threading.Thread(target=self._forward_keys, args=(done,), daemon=True)
        self._cleanup.enter_context(_unbuffered())
        reader.start()
        self._cleanup.callback(reader.join)
        self._cleanup.callback(done.set)

    def release(self) -> None:
        """Stop reading keys, and restore the terminal's line editing."""
        self._cleanup.close()

    def _forward_keys(self, done: threading.Event) -> None:
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        while not done.is_set():
            pressed = decoder.decode(_read())
            if pressed and not pressed.strip("\x1b"):
                self._controls.stop()
            elif "\x1b" not in pressed:  # An arrow key sends Esc too, with more after it.
                for key in pressed.replace("\r\n", "\n"):
                    (self._obey if self._line is None else self._type)(key)

    def _obey(self, key: str) -> None:
        if key == " ":
            self._controls.toggle_pause()
        elif key in "aA":
            self._controls.answer()
        elif key in "yYnN":
            self._controls.feedback(key in "yY")
        elif key in "\r\n":
            self._line = ""
            self._type("")

    def _type(self, key: str) -> None:
        line = self._line or ""
        if key and key in "\r\n":
            self._line = None
            print(file=sys.stderr, flush=True)
            if line.strip():
                self._controls.hear(line)
            return
        self._line = (
            line[:-1] if key in ("\b", "\x7f") else line + key if key.isprintable() else line
        )
        print(f"\rThe partner said: {self._line[-60:]} \b", end="", file=sys.stderr, flush=True)
