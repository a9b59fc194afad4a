"""Fetching a model from the Hugging Face hub. Nothing else in the product goes on the internet."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from bci_app.errors import BciError
from bci_app.speller.language.neural.conversion import SAFETENSORS, SOURCE_FILES

TRIES = 3
MOST_UNCHECKED_PROGRESS = 0.99
"""Progress stops here until every file has passed its check."""
SHA256_DIGITS = 64
GIT_HASH_DIGITS = 40


def fetch(repository: str, folder: Path, progress: Callable[[float], None]) -> None:
    """Download the model's files into `folder`, and check each against the hub's checksum.

    A file that is already right is left alone.
    """
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    for name in SOURCE_FILES:
        # The other files are too small to count towards progress.
        bar = _silent_bar(progress if name == SAFETENSORS else None)
        _fetch_with_retries(repository, name, folder, bar)
    progress(1.0)


def _fetch_with_retries(repository: str, name: str, folder: Path, bar: type[Any]) -> None:
    trouble = "it kept arriving damaged"
    for _ in range(TRIES):
        try:
            if _fetch_once(repository, name, folder, bar):
                return
        except Exception as error:  # The hub's client passes on the errors of several libraries.
            first_line = str(error).strip().split("\n")[0]
            trouble = first_line or type(error).__name__
    raise BciError(
        f"{name} of {repository} could not be fetched: {trouble}. "
        "Check the connection and the free space, and run `bci download` again. "
        "With no network, give --language-model a folder that has the model."
    )


def _fetch_once(repository: str, name: str, folder: Path, bar: type[Any]) -> bool:
    """Download one file unless it is right already. Returns whether it is right in the end."""
    import huggingface_hub as hub

    path = folder / name
    listed = hub.get_hf_file_metadata(hub.hf_hub_url(repository, name), token=False)
    if _matches(path, listed):
        return True
    path.unlink(missing_ok=True)
    hub.hf_hub_download(repository, name, local_dir=folder, token=False, tqdm_class=bar)
    return _matches(path, listed)


def _silent_bar(progress: Callable[[float], None] | None) -> type[Any]:
    """A class of progress bar for the hub's client, which draws nothing and calls `progress`."""

    class SilentBar(tqdm):  # type: ignore[misc]
        def __init__(self, **options: Any) -> None:
            total = options.get("total")
            super().__init__(total=total, initial=options.get("initial", 0), leave=False)

        def display(self, *_: Any, **__: Any) -> None:
            if progress is not None and self.total:
                progress(min(MOST_UNCHECKED_PROGRESS, self.n / self.total))

    return SilentBar


def _matches(path: Path, listed: Any) -> bool:
    """Whether the file has the size and the checksum that the hub has `listed`.

    The hub tags a large file with its SHA-256, and a small one with its Git hash. A mirror may
    give neither.
    """
    if not path.is_file():
        return False
    size = path.stat().st_size
    if listed.size not in (None, size):
        return False
    tag: str = listed.etag or ""
    if len(tag) == SHA256_DIGITS:
        digest = hashlib.sha256()
    elif len(tag) == GIT_HASH_DIGITS:
        digest = hashlib.sha1(b"blob %d\0" % size)
    else:
        return True
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: digest).hexdigest() == tag
