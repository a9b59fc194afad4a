"""The language model's cross-entropy, speed and memory, in a process that does nothing else."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from bci_app.speller.language.corpora import corpus_of
from bci_app.speller.layouts import load_layout
from bci_app.speller.phrase import read_phrases
from bci_app.speller.simulation.typing import bits_per_character
from benchmarks.data import prepared
from benchmarks.public_data import DATA
from benchmarks.tables import table
from policies.language.mixture import Mixture


def _milliseconds(ask, texts: list[str]) -> str:
    times = []
    for text in texts:
        start = time.perf_counter()
        ask(text)
        times.append(time.perf_counter() - start)
    return f"{1000 * np.percentile(times, 99):.1f} ms p99"


def _measure(path: Path) -> list[list[str]]:
    phrases, mackenzie = (
        read_phrases(file, load_layout("keyboard"), 0)
        for file in (path, DATA / "text" / "phrases2_original.txt")
    )
    before = psutil.Process().memory_info().rss
    start = time.perf_counter()
    model = Mixture(corpus_of("en"))
    loading = time.perf_counter() - start
    texts = [phrase.goal[:end] for phrase in phrases[:50] for end in range(len(phrase.goal))]
    answers = _milliseconds(model.next, texts)
    suggestions = _milliseconds(lambda t: model.suggest(t, 12), texts)
    memory = psutil.Process().memory_info().rss - before
    return [
        [
            "bits a character, `phrases.txt`",
            f"{bits_per_character('ngram', 'en', tuple(phrases)):.3f}",
            "1.70",
        ],
        [
            "bits a character, MacKenzie",
            f"{bits_per_character('ngram', 'en', tuple(mackenzie)):.3f}",
            "",
        ],
        ["the next character", answers, "5 ms"],
        ["suggestions", suggestions, "50 ms"],
        ["loading from the cache", f"{loading:.2f} s", "1 s"],
        ["memory", f"{memory / 1e6:.0f} MB", "400 MB"],
    ]


def run() -> str:
    corpus_of("en")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return table(
            ["measure", "figure", "target"],
            pool.submit(_measure, prepared() / "phrases.txt").result(),
        )
