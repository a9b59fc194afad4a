"""A subject's folder: their sessions, their latest model, and their screening."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta
from pathlib import Path

from bci_app.errors import BciError
from bci_app.store.documents import read_document, write_document

VERSION = 1
MODEL_FILE = "model.npz"
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class Subject:
    def __init__(self, home: Path, name: str) -> None:
        name = unicodedata.normalize("NFC", name)
        if not re.fullmatch(r"\w([\w .-]{0,62}\w)?", name) or _RESERVED_ON_WINDOWS.fullmatch(name):
            raise BciError(
                f"{name!r} cannot be a subject ID, since it names a folder. Use up to 64 letters and digits, "
                "with spaces, dots, dashes or underscores between them, as in s01."
            )
        self.name = name
        self.folder = home / name
        self._file = self.folder / "subject.json"

    @property
    def screened(self) -> bool:
        """Whether an operator has confirmed screening for photosensitive epilepsy."""
        return self._file.is_file() and bool(read_document(self._file, VERSION).get("screened_at"))

    def confirm_screening(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        write_document(self._file, VERSION, {"screened_at": datetime.now(UTC).isoformat(timespec="seconds")})

    def new_session(self, task: str) -> Path:
        """Make an empty folder that is no other session's."""
        self.folder.mkdir(parents=True, exist_ok=True)
        time = datetime.now(UTC)
        while True:
            folder = self.folder / f"{time:%Y%m%dT%H%M%S}Z_{task}"
            try:
                folder.mkdir()
            except FileExistsError:
                time += timedelta(seconds=1)
            else:
                return folder

    def latest_model(self) -> Path:
        models = sorted(self.folder.glob(f"*_calibrate/{MODEL_FILE}"))
        if not models:
            raise BciError(
                f"{self.name} has no calibration in {self.folder.parent} yet. Run `bci calibrate --subject "
                f"{self.name}` first, or name a model with --model."
            )
        return models[-1]
