"""Speaking with the system's own voices, offline."""

import math
import os
import re
import shutil
import subprocess
from concurrent.futures import Future, ThreadPoolExecutor

LONGEST_SECONDS = 120
USUAL_RATE = 175
_OTHER_CODES = {"sh": "hr"}
_WINDOWS = """
$ErrorActionPreference = 'Stop'; Add-Type -AssemblyName System.Speech; [Console]::InputEncoding = [Text.Encoding]::UTF8
$speaker = New-Object System.Speech.Synthesis.SpeechSynthesizer; $name = $env:BCI_VOICE
if (-not $name) {
  $name = ($speaker.GetInstalledVoices().VoiceInfo |
    Where-Object { $_.Culture.TwoLetterISOLanguageName -eq $env:BCI_LANGUAGE } | Select-Object -First 1).Name
}
if (-not $name) { [Console]::Error.WriteLine('no voice for the language is installed'); exit 1 }
$speaker.SelectVoice($name); $speaker.Rate = [int]$env:BCI_RATE; $speaker.Speak([Console]::In.ReadToEnd())
"""


class Voice:
    """Says one thing after another, in a process of its own. The text goes in on stdin, never as an argument.

    `name` is one of the system's voices, and `rate` is in words a minute.
    """

    def __init__(self, language: str, name: str | None = None, rate: int | None = None) -> None:
        self._language, self._name, self._rate = (
            _OTHER_CODES.get(language, language),
            name,
            rate or USUAL_RATE,
        )
        self._queue = ThreadPoolExecutor(1, "voice")

    def say(self, text: str) -> Future[str | None]:
        """Returns at once. The result is None once the text has been spoken, or else why it was not."""
        return self._queue.submit(self._say, text)

    def close(self) -> None:
        """Let the sentence under way finish by itself, and drop the rest."""
        self._queue.shutdown(wait=False, cancel_futures=True)

    def _say(self, text: str) -> str | None:
        steps = round(
            10 * math.log(self._rate / USUAL_RATE, 3)
        )  # On Windows, ten steps make it three times as fast.
        for_windows = {
            "BCI_VOICE": self._name or "",
            "BCI_LANGUAGE": self._language,
            "BCI_RATE": str(steps),
        }
        try:
            command, env = self._command(), os.environ | for_windows
            done = subprocess.run(
                command, input=text.encode(), capture_output=True, timeout=LONGEST_SECONDS, env=env
            )
        except (OSError, subprocess.SubprocessError) as error:
            return str(error)
        # With no sound device, espeak-ng complains but still reports success.
        if not done.returncode and b"error:" not in done.stderr:
            return None
        return (
            done.stderr.decode(errors="replace").strip().split("\n")[-1] or f"{command[0]} failed"
        )

    def _command(self) -> list[str]:
        match next(filter(shutil.which, ("espeak-ng", "espeak", "say", "powershell")), None):
            case None:
                raise OSError("no speech program was found; on Linux, install espeak-ng")
            case "say":
                return ["say", "-v", self._name or self._apple_voice(), "-r", str(self._rate)]
            case "powershell":
                return ["powershell", "-NoProfile", "-Command", _WINDOWS]
            case espeak:
                return [
                    espeak,
                    "--stdin",
                    "-v",
                    self._name or self._language,
                    "-s",
                    str(self._rate),
                ]

    def _apple_voice(self) -> str:
        """The list has lines such as `Anna   de_DE  # Hallo`. Its first for English are novelties."""
        listed = subprocess.run(
            ["say", "-v", "?"], capture_output=True, text=True, timeout=10
        ).stdout
        if not (
            names := re.findall(
                rf"^(.+?) +{re.escape(self._language)}[_-]\w+ +#", listed, re.MULTILINE
            )
        ):
            raise OSError("no voice for the language is installed")
        return str(min(names, key=lambda name: (name not in ("Samantha", "Daniel"), "(" in name)))
