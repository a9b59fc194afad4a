"""Where the public recordings and text are kept. They are not part of the project."""

import os
from pathlib import Path

_BESIDE_THE_CLONE = Path(__file__).resolve().parents[3] / "shared" / "data"
DATA = Path(os.environ.get("BCI_DATA") or _BESIDE_THE_CLONE)
HOW_TO_FETCH = "Run `python -m benchmarks.public_data.fetch`, or set BCI_DATA."


def is_fetched() -> bool:
    return (DATA / "p300-gtec").is_dir()
