"""Which language model `--language-model` names, and where it is."""

import hashlib
import logging
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from bci_app.config.parts import SpellerSettings
from bci_app.errors import BciError
from bci_app.speller.language.neural.weights import MANIFEST, Weights
from bci_app.store.cache import cache_folder
from bci_app.user_code import names_code

log = logging.getLogger(__name__)

Chosen = TypeVar("Chosen", bound=SpellerSettings)
REPOSITORY = "HuggingFaceTB/SmolLM2-135M"
WOULD_GAIN = "`bci download` fetches a neural language model (270 MB), with which typing is about a fifth faster."


def downloaded_folder() -> Path:
    return cache_folder() / "neural" / REPOSITORY.partition("/")[2]


def is_users_code(name: str) -> bool:
    return names_code("language_model", name)


def kind_of(settings: SpellerSettings) -> str:
    """What results call the model of settings that `settled` has made."""
    name = settings.language_model
    return (
        "none"
        if settings.language == "none"
        else name
        if name == "ngram" or is_users_code(name)
        else "neural"
    )


def settled(settings: Chosen) -> tuple[Chosen, str]:
    """The settings with `auto` decided and the model checked, and what to tell the operator of it."""
    name, note = settings.language_model, ""
    if name == "auto":
        name = "ngram"
        if settings.language == "en":
            try:
                name = "neural" if folder_of("neural") else name
            except BciError as error:
                note = (
                    f"{error} The n-gram is used." if downloaded_folder().exists() else WOULD_GAIN
                )
    elif name != "ngram":
        if settings.language == "none" or not (is_users_code(name) or settings.language == "en"):
            raise BciError(
                f"--language-model {name} does not fit --language {settings.language}. Leave one out."
            )
        if not is_users_code(name):
            folder_of(name)
    return settings.model_copy(update={"language_model": name}), note


def folder_of(name: str) -> Path:
    """The converted model, checked. A folder with the hub's files is converted into the cache, once."""
    folder = downloaded_folder() if name == "neural" else Path(name)
    if (folder / MANIFEST).is_file():
        return Weights.open(folder).folder
    if name == "neural":
        raise BciError(
            "The neural language model is not downloaded, or only in part. Run `bci download`."
        )
    if not folder.is_dir():
        raise BciError(
            f"There is no language model {name!r}. Give --language-model as auto, ngram, neural, a folder with "
            "a model, or FILE.py:NAME."
        )
    return _converted(folder)


def _converted(source: Path) -> Path:
    from bci_app.speller.language.neural.conversion import convert

    files = [
        (path.name, path.stat().st_size, path.stat().st_mtime_ns)
        for path in sorted(source.glob("*.*"))
    ]
    target = (
        cache_folder()
        / "neural"
        / hashlib.sha256(repr((source.resolve(), files)).encode()).hexdigest()[:16]
    )
    with FileLock(target.with_suffix(".lock")):
        with suppress(BciError):
            return Weights.open(target).folder
        log.info(
            "Converting the language model in %s. This takes some seconds, and happens once.",
            source,
        )
        convert(source, target, lambda share: None)
    return target
