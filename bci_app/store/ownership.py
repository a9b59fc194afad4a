"""Whether a model was made from a subject's own EEG. Only such a model is carried between runs.

A file's name and place say little, since models are copied about. Its origin is told by its
artefact detector, which is fitted to the training EEG and which self-training leaves as it is.
"""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from bci_app.errors import EXPECTED
from bci_app.store.session import Session, is_session
from bci_app.store.subjects import LEARNED_FILE, MODEL_FILE, TRAINED_FOLDER, Subject
from calibration.storage.model_file import read_spec

_DETECTOR_ARRAYS = ("guard.scale.npy", "guard.covariance.npy")
_UNREADABLE = (*EXPECTED, BadZipFile, KeyError)
"""Errors that leave a file's origin unknown. Whatever opens the file reports the damage."""


class OwnModels:
    """The models that are a subject's own, and all that self-training has made of those.

    They are those fitted in their calibrations or runs, those in their folder of trained models,
    and those that `bci train` made from their sessions. With `real_only`, none is simulated.
    """

    def __init__(self, subject: Subject) -> None:
        self._subject = subject

    def __contains__(self, path: Path) -> bool:
        if not self._may_count(path):
            return False
        if _marked_owner(path) == self._subject.name:
            return True
        return _origin(path) in self._origins

    def include_learned(self, folder: Path) -> bool:
        """Whether the model that the run in `folder` learned is one of these."""
        return _began_with_own(folder) or _fitted_afresh(folder) or folder / MODEL_FILE in self

    @cached_property
    def _origins(self) -> set[bytes]:
        return {origin for path in self._files() if (origin := _origin(path))}

    def _files(self) -> Iterator[Path]:
        """Yield the files in the subject's folder that are known to be their own models."""
        yield from filter(self._may_count, self._subject.folder.glob(f"{TRAINED_FOLDER}/*.npz"))
        for folder in self._subject.sessions():
            if folder.name.endswith("_calibrate"):
                yield folder / MODEL_FILE
            elif _began_with_own(folder):
                yield folder / MODEL_FILE
                yield folder / LEARNED_FILE
            elif _fitted_afresh(folder):
                yield folder / LEARNED_FILE

    def _may_count(self, path: Path) -> bool:
        try:
            return not (self._subject.real_only and read_spec(path).simulated)
        except _UNREADABLE:
            return False


def mark_owner(path: Path, subject_id: str) -> None:
    """Record whose EEG a model was trained on, as its archive's comment, which readers ignore."""
    with ZipFile(path, "a") as archive:
        archive.comment = subject_id.encode()


def stated_owner(path: Path) -> str:
    """The subject whom a model file's mark or session names, or "" if neither does."""
    try:
        if is_session(path.parent):
            return Session.open(path.parent, events=False).subject
    except _UNREADABLE:
        return ""
    return _marked_owner(path)


def have_same_origin(path: Path, other: Path) -> bool:
    """Whether two models go back to the same training EEG."""
    origin = _origin(path)
    return origin is not None and origin == _origin(other)


def _marked_owner(path: Path) -> str:
    try:
        with ZipFile(path) as archive:
            return archive.comment.decode(errors="replace")
    except _UNREADABLE:
        return ""


def _origin(path: Path) -> bytes | None:
    """Bytes that a model shares with all that is learned from it. None if it cannot be read."""
    try:
        with ZipFile(path) as archive:
            entries = [archive.getinfo(name) for name in _DETECTOR_ARRAYS]
    except _UNREADABLE:
        return None
    return b"".join(entry.CRC.to_bytes(4, "big") for entry in entries)


def _fitted_afresh(folder: Path) -> bool:
    """Whether a run ended with a model that it fitted to its own EEG, in place of its first.

    Leaving out channels would change a detector too, so the channels must be the same.
    """
    first = folder / MODEL_FILE
    learned = folder / LEARNED_FILE
    if have_same_origin(first, learned):
        return False
    try:
        return read_spec(first).channels == read_spec(learned).channels
    except _UNREADABLE:
        return False


def _began_with_own(folder: Path) -> bool:
    """Whether a session records that it began with its subject's own model."""
    try:
        return Session.open(folder, events=False).own_model
    except _UNREADABLE:
        return False
