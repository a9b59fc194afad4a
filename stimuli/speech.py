"""Speaking with the system's own voices, offline."""

import logging
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

log = logging.getLogger(__name__)

LONGEST_SECONDS = 120
_WINDOWS = (
    "Add-Type -AssemblyName System.Speech; [Console]::InputEncoding = [Text.Encoding]::UTF8; "
    "(New-Object System.Speech.Synthesis.SpeechSynthesizer).Speak([Console]::In.ReadToEnd())"
)


class Voice:
    """Says one thing after another, in a process of its own. The text goes in on stdin, never as an argument."""

    def __init__(self, language: str) -> None:
        commands = [
            ["espeak-ng", "--stdin", "-v", language],
            ["espeak", "--stdin", "-v", language],
            ["say"],
            ["powershell", "-NoProfile", "-Command", _WINDOWS],
        ]
        self._command = next((command for command in commands if shutil.which(command[0])), None)
        self._queue = ThreadPoolExecutor(1, "voice")
        self._mute = False

    def say(self, text: str) -> None:
        self._queue.submit(self._say, text)

    def close(self) -> None:
        """Finish the sentence under way, and drop the rest."""
        self._queue.shutdown(cancel_futures=True)

    def _say(self, text: str) -> None:
        if self._mute:
            return
        trouble = "no speech program was found; on Linux, install espeak-ng"
        if self._command is not None:
            try:
                done = subprocess.run(self._command, input=text.encode(), capture_output=True, timeout=LONGEST_SECONDS)
                # With no sound device, espeak-ng complains but still reports success.
                if not done.returncode and b"error:" not in done.stderr:
                    return
                trouble = done.stderr.decode(errors="replace").strip().split("\n")[-1]
            except (OSError, subprocess.TimeoutExpired) as error:
                trouble = str(error)
        self._mute = True
        log.warning("There is no voice (%s). Typing goes on without speech.", trouble)
