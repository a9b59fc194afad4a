"""The alarm and the click of a key, through the system's own player."""

import shutil
import subprocess
import sys
import tempfile
import wave
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np

RATE_HZ = 22_050
TONES = {"alarm": [(880, 0.25, 0.9), (660, 0.25, 0.9)] * 3, "click": [(1200, 0.03, 0.3)]}
"""Each in Hz, seconds, and share of the full volume."""
PLAYERS = "paplay", "pw-play", "aplay", "afplay"


def has_player() -> bool:
    return sys.platform == "win32" or any(map(shutil.which, PLAYERS))


class Sounds:
    def __init__(self) -> None:
        self._queue = ThreadPoolExecutor(2, "sounds")

    def play(self, name: str) -> Future[str | None]:
        """Returns at once. The result is None once the sound has been played, or else why it was not."""
        return self._queue.submit(_play, name)

    def close(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)


def _play(name: str) -> str | None:
    try:
        with tempfile.TemporaryDirectory() as folder:
            _play_file(_written(name, Path(folder, f"{name}.wav")))
    except (OSError, RuntimeError, subprocess.SubprocessError) as error:
        if name == "alarm":
            print("\a", end="", file=sys.stderr, flush=True)
        return str(error)
    return None


def _written(name: str, path: Path) -> Path:
    tones = []
    for hz, seconds, volume in TONES[name]:
        times = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
        fades = np.minimum(1, np.minimum(times, seconds - times) / 0.005)
        tones.append(volume * fades * np.sin(2 * np.pi * hz * times))
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes((32767 * np.concatenate(tones)).astype("<i2").tobytes())
    return path


def _play_file(path: Path) -> None:
    if sys.platform == "win32":
        import winsound

        winsound.PlaySound(str(path), winsound.SND_FILENAME)
        return
    trouble = "no player was found; on Linux, install alsa-utils"
    for player in filter(shutil.which, PLAYERS):
        done = subprocess.run(
            [player, path], stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=10
        )
        if not done.returncode:
            return
        trouble = done.stderr.strip().split("\n")[-1] or f"{player} failed"
    raise OSError(trouble)
