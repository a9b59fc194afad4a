"""Speaking with the system's own voices, offline."""

import shutil
import subprocess
from concurrent.futures import Future, ThreadPoolExecutor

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

    def say(self, text: str) -> Future[str | None]:
        """Returns at once. The result is None once the text has been spoken, or else why it was not."""
        return self._queue.submit(self._say, text)

    def close(self) -> None:
        """Let the sentence under way finish by itself, and drop the rest."""
        self._queue.shutdown(wait=False, cancel_futures=True)

    def _say(self, text: str) -> str | None:
        trouble = "no speech program was found; on Linux, install espeak-ng"
        if self._command is not None:
            try:
                done = subprocess.run(self._command, input=text.encode(), capture_output=True, timeout=LONGEST_SECONDS)
                # With no sound device, espeak-ng complains but still reports success.
                if not done.returncode and b"error:" not in done.stderr:
                    return None
                trouble = done.stderr.decode(errors="replace").strip().split("\n")[-1] or f"{self._command[0]} failed"
            except (OSError, subprocess.TimeoutExpired) as error:
                trouble = str(error)
        return trouble
