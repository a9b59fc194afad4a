"""A subject's order of a protocol's blocks, and how far they have got."""

import logging
import re
from collections import Counter
from pathlib import Path

from filelock import FileLock

from bci_app.errors import EXPECTED, BciError, explain
from bci_app.store.documents import read_document, write_document
from bci_app.store.session import Block, Session
from bci_app.store.subjects import Subject
from bci_app.study.protocol import BlockPlan, StudyProtocol

log = logging.getLogger(__name__)

VERSION = 1


class Enrolment:
    """Simulated subjects are counted apart, so that a rehearsal does not unbalance the study."""

    def __init__(self, protocol: StudyProtocol, subject: Subject, *, simulated: bool) -> None:
        self._protocol, self._subject, self._simulated = protocol, subject, simulated
        name = re.sub(r"[^\w .-]", "_", protocol.name) + ".simulated" * simulated
        self._file = subject.folder / "protocols" / f"{name}.json"
        self._damaged: set[Path] = set()

    def enrol(self) -> list[BlockPlan]:
        """Their order. A new subject gets one that the fewest have had."""
        orders, home = self._protocol.orders(), self._subject.folder.parent
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(home / ".protocols.lock"):
            if not self._file.is_file():
                others = (
                    path for path in home.glob("*/protocols/*.json") if path.name == self._file.name
                )
                taken = Counter(read_document(path, VERSION).get("order") for path in others)
                number = min(range(len(orders)), key=lambda number: taken[number])
                write_document(
                    self._file,
                    VERSION,
                    {"order": number, "blocks": [block.name for block in orders[number]]},
                )
        stored = read_document(self._file, VERSION)
        for order in orders:
            if [block.name for block in order] == stored.get("blocks"):
                return order
        raise BciError(
            f"The blocks of {self._protocol.name} have changed since {self._subject.name} began it: see {self._file}. "
            "Put them back, or give the protocol a new name."
        )

    def sessions(self, block: BlockPlan) -> list[Path]:
        """Those of the block so far, oldest first."""
        opened = filter(None, map(self._open, self._subject.sessions(block.task)))
        wanted = Block(self._protocol.name, block.name), self._simulated
        return [
            each.folder for each in opened if (each.block, each.settings.device == "sim") == wanted
        ]

    def _open(self, folder: Path) -> Session | None:
        try:
            return None if folder in self._damaged else Session.open(folder, events=False)
        except EXPECTED as error:
            self._damaged.add(folder)
            log.warning("%s It counts for no block.", explain(error))
            return None
