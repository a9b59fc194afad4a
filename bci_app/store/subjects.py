"""A subject's folder: their sessions, their writing, and their screening."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from bci_app.config.sources import OWN_PROFILES
from bci_app.errors import BciError
from bci_app.store.documents import read_document, write_document
from drivers.text import read_json, read_text

VERSION = 1
MODEL_FILE = "model.npz"
LEARNED_FILE = "learned.npz"
TEXT_FILE, MESSAGES_FILE = "text.txt", "messages.txt"
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class Subject:
    """One person's folder in the home of the sessions. With `real_only`, simulated sessions are left out."""

    def __init__(self, home: Path, name: str, *, real_only: bool = False) -> None:
        name = unicodedata.normalize("NFC", name)
        if not re.fullmatch(r"\w([\w .-]{0,62}\w)?", name) or _RESERVED_ON_WINDOWS.fullmatch(name):
            raise BciError(
                f"{name!r} cannot be a subject ID, since it names a folder. Use up to 64 letters and digits, "
                "with spaces, dots, dashes or underscores between them, as in s01."
            )
        if name.casefold() == OWN_PROFILES:
            raise BciError(
                f"{name!r} cannot be a subject ID, since that folder is for device profiles."
            )
        self.name = name
        self._real_only = real_only
        self.folder = home / name
        self._file = self.folder / "subject.json"

    @property
    def screened(self) -> bool:
        """Whether an operator has confirmed screening for photosensitive epilepsy."""
        return bool(self._screening().get("screened_at"))

    @property
    def screened_for(self) -> list[str]:
        """The paradigms, of those that ask again, for which they have confirmed it."""
        return list(self._screening().get("screened_for") or ())

    def confirm_screening(self, paradigm: str | None = None) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        known, time = self._screening(), datetime.now(UTC).isoformat(timespec="seconds")
        again = (
            {"screened_for": {**known.get("screened_for", {}), paradigm: time}} if paradigm else {}
        )
        write_document(
            self._file, VERSION, known | {"screened_at": known.get("screened_at") or time} | again
        )

    def _screening(self) -> dict[str, Any]:
        return read_document(self._file, VERSION) if self._file.is_file() else {}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """One run at a time. The system lifts the lock if this process dies."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            held = FileLock(self.folder / ".lock", timeout=0).acquire()
        except Timeout:
            raise BciError(f"Another run for {self.name} is under way. End it first.") from None
        with held:
            yield

    def new_session(self, task: str) -> Path:
        """Make an empty folder that is no other session's."""
        self.folder.mkdir(parents=True, exist_ok=True)
        time = datetime.now(UTC)
        while any(
            self.folder.glob(f"{time:%Y%m%dT%H%M%S}Z_*")
        ):  # Names must sort in the order of the runs.
            time += timedelta(seconds=1)
        folder = self.folder / f"{time:%Y%m%dT%H%M%S}Z_{task}"
        folder.mkdir()
        return folder

    def sessions(self, task: str = "*") -> list[Path]:
        """Oldest first."""
        return [path.parent for path in self._files(task, "session.json")]

    def left_out(self, task: str) -> str:
        """A sentence for an error, if sessions of this task were left out as simulated."""
        some = self._real_only and any(map(_is_simulated, self.folder.glob(f"*_{task}")))
        return "Simulated sessions do not count for a real amplifier. " if some else ""

    def add_writing(self, text: str) -> None:
        """Keep a text of the subject's for their language model. The same text twice counts once."""
        path = self.folder / "writing" / f"{hashlib.sha256(text.encode()).hexdigest()[:12]}.txt"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")

    def writing(self) -> str:
        """Their texts, and all that they have spelled. A text that was resumed counts once, at its longest."""
        spelled = [read_text(path) for path in self._files("spell", TEXT_FILE)]
        latest = [
            text
            for text, later in zip(spelled, [*spelled[1:], ""], strict=False)
            if not later.startswith(text)
        ]
        return "\n".join([*map(read_text, sorted(self.folder.glob("writing/*.txt"))), *latest])

    def messages(self, count: int) -> list[str]:
        """The latest that they have spelled, oldest first."""
        lines: list[str] = []
        for path in reversed(self._files("spell", MESSAGES_FILE)):
            if len(lines) >= count:
                break
            lines[:0] = [line for line in read_text(path).splitlines() if line not in lines]
        return lines[-count:]

    def _files(self, task: str, name: str) -> list[Path]:
        paths = sorted(self.folder.glob(f"*_{task}/{name}"))
        return [path for path in paths if not (self._real_only and _is_simulated(path.parent))]


def _is_simulated(session: Path) -> bool:
    try:
        return bool(read_json(session / "session.json")["simulated"])
    except (OSError, ValueError, KeyError, TypeError):
        return False  # Damage is reported by whatever opens the session.
