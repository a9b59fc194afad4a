"""Fetching a model's files from the Hugging Face hub. Nothing else in the product goes on the internet."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from bci_app.errors import BciError
from bci_app.speller.language.neural.conversion import SAFETENSORS, SOURCE_FILES

TRIES = 3


def fetch(repository: str, folder: Path, progress: Callable[[float], None]) -> None:
    """Bring `folder` to hold the model's files, each as the hub's checksum says. What is right already stays."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    import huggingface_hub as hub

    class Bar(tqdm):  # type: ignore[misc]
        """Draws nothing itself."""

        def display(self, *_: Any, **__: Any) -> None:
            if name == SAFETENSORS and self.total:
                progress(min(0.99, self.n / self.total))

        def __init__(self, **options: Any) -> None:
            super().__init__(
                total=options.get("total"), initial=options.get("initial", 0), leave=False
            )

    for name in SOURCE_FILES:
        trouble = "it kept arriving damaged"
        for _ in range(TRIES):
            try:
                listed = hub.get_hf_file_metadata(hub.hf_hub_url(repository, name), token=False)
                if not _matches(folder / name, listed):
                    (folder / name).unlink(missing_ok=True)
                    hub.hf_hub_download(
                        repository, name, local_dir=folder, token=False, tqdm_class=Bar
                    )
                if _matches(folder / name, listed):
                    break
            except Exception as error:  # The client passes on those of several libraries.
                trouble = str(error).strip().split("\n")[0] or type(error).__name__
        else:
            raise BciError(
                f"{name} of {repository} could not be fetched: {trouble}. Check the connection and the free space, "
                "and run `bci download` again. With no network, give --language-model a folder that has the model."
            )
    progress(1.0)


def _matches(path: Path, listed: Any) -> bool:
    """The hub tags a large file with its SHA-256, and a small one with its Git hash. A mirror may give neither."""
    if not path.is_file() or listed.size not in (None, path.stat().st_size):
        return False
    digests = {64: hashlib.sha256, 40: lambda: hashlib.sha1(b"blob %d\0" % path.stat().st_size)}
    if (digest := digests.get(len(listed.etag or ""))) is None:
        return True
    with path.open("rb") as file:
        return bool(hashlib.file_digest(file, digest).hexdigest() == listed.etag)
