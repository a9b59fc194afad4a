"""Small versioned JSON files, and writes that a crash cannot tear."""

import json
import os
from io import FileIO
from pathlib import Path
from typing import Any

from bci_app.errors import BciError


def write_document(path: Path, version: int, content: dict[str, Any]) -> None:
    partial = path.with_name(path.name + ".partial")
    with partial.open("w", encoding="utf-8") as file:
        json.dump({"format_version": version, **content}, file, indent=2)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def read_document(path: Path, version: int) -> dict[str, Any]:
    """Read a file of format `version` or older."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        newer = content["format_version"] > version
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BciError(f"{path} is damaged ({error}). Restore it from a copy.") from error
    if newer:
        raise BciError(f"{path} has format version {content['format_version']}. Upgrade bci-app to read it.")
    return content


def append(file: FileIO, data: bytes) -> None:
    """Hand `data` to the operating system at once, where it outlives this process."""
    view = memoryview(data)
    while view:
        view = view[file.write(view) :]
