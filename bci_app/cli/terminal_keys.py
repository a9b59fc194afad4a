"""The operator's keys in the terminal: Space pauses, Esc stops, and A answers a call.

Y or N says whether a command was right. Enter starts a line of what the partner said, and another
Enter sends it.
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
"""The longest that one read waits, and so about the longest that `release` takes."""
ECHOED_CHARACTERS = 60
"""Only the end of a long line is echoed, since a line that wraps could not be redrawn."""
_ESCAPE = "\x1b"
_ENTER = ("\r", "\n")
_BACKSPACE = ("\b", "\x7f")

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
        """Whether this is the foreground job. Touching the terminal would suspend any other."""
        with suppress(OSError):
            return os.tcgetpgrp(0) == os.getpgrp()
        return False

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        """Have the terminal pass on each key at once, without waiting for Enter."""
        before = termios.tcgetattr(0)
        tty.setcbreak(0)
        try:
            yield
        finally:
            with suppress(termios.error):  # The terminal may have been closed.
                termios.tcsetattr(0, termios.TCSAFLUSH, before)

    def _read() -> bytes:
        """The bytes of the keys pressed, or none after a short wait."""
        readable, _, _ = select.select([0], [], [], POLL_SECONDS)
        if readable:
            with suppress(OSError):
                if pressed := os.read(0, 64):
                    return pressed
            time.sleep(POLL_SECONDS)  # A closed terminal is always readable.
        return b""


class TerminalKeys:
    """Passes the terminal's keys to `controls`, between `listen` and `release`."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._cleanup = ExitStack()
        self._line: str | None = None  # The partner's words so far, while they are being typed.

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
            if set(pressed) == {_ESCAPE}:
                self._controls.stop()
            elif _ESCAPE not in pressed:  # An arrow key sends Esc too, with more after it.
                for key in pressed.replace("\r\n", "\n"):
                    if self._line is None:
                        self._obey(key)
                    else:
                        self._edit_line(self._line, key)

    def _obey(self, key: str) -> None:
        """Act on a key that is pressed while no line is being typed."""
        if key == " ":
            self._controls.toggle_pause()
        elif key in "aA":
            self._controls.answer()
        elif key in "yYnN":
            self._controls.feedback(key in "yY")
        elif key in _ENTER:
            self._set_line("")

    def _edit_line(self, line: str, key: str) -> None:
        """Apply a key to the `line` of the partner's words. Enter sends the line."""
        if key in _ENTER:
            self._line = None
            print(file=sys.stderr, flush=True)
            if line.strip():
                self._controls.hear(line)
            return
        if key in _BACKSPACE:
            line = line[:-1]
        elif key.isprintable():
            line += key
        self._set_line(line)

    def _set_line(self, line: str) -> None:
        """Keep the line and echo it. The last space wipes a character that was deleted."""
        self._line = line
        echo = f"\rThe partner said: {line[-ECHOED_CHARACTERS:]} \b"
        print(echo, end="", file=sys.stderr, flush=True)
