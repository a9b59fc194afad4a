"""The folder for what can be worked out again, but takes seconds."""

import os
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("BCI_CACHE") or user_cache_path("bci-app"))


def write_arrays(path: Path, **arrays: Any) -> None:
    """Several processes may write the same file at once; a reader sees a whole one or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4()}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_arrays(path: Path) -> dict[str, Any] | None:
    """None if the file is missing or damaged, for then it is simply made again."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            return dict(archive)
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile):
        return None
