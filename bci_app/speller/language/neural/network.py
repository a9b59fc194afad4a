"""The transformer at work: from a text, the probability of each next token."""

import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import tokenizers

from bci_app.errors import BciError
from bci_app.speller.language.neural.graph import MOST_TOKENS, cache_names, transformer
from bci_app.speller.language.neural.weights import TOKENIZER, WEIGHTS, ZERO, Weights
from policies.arrays import FloatArray, IntArray

LONGEST_PASS = 64
"""In tokens. It bounds the memory that a pass takes."""


class Network:
    """Runs on one core. It keeps the keys and values of the last text, so a text that goes on from it costs little."""

    def __init__(self, folder: Path) -> None:
        weights = Weights.open(folder)
        tokenizers.set_max_threads(1)
        try:
            self._tokenizer = tokenizers.Tokenizer.from_file(str(folder / TOKENIZER)).compile()
            self._session = _session(weights)
        except BciError:
            raise
        except Exception as error:  # The runtime's errors have no base class of their own.
            raise BciError(f"The language model in {folder} cannot be loaded: {error}") from error
        self._embedding, self._scales = (
            weights.mapped("embedding"),
            weights.mapped("embedding.scales"),
        )
        self._binding, shape = self._session.io_binding(), weights.shape
        self._caches = np.zeros(
            (
                2 * shape.num_hidden_layers,
                1,
                shape.num_key_value_heads,
                MOST_TOKENS,
                shape.head_size,
            ),
            "f4",
        )
        for name, cache in zip(cache_names(weights), self._caches, strict=True):
            place = (
                "cpu",
                0,
                np.float32,
                cache.shape,
                cache.ctypes.data,
            )  # The same memory, so it is updated in place.
            self._binding.bind_input(name, *place)
            self._binding.bind_output(f"{name}.next", *place)
        self._logits = np.zeros((1, 1, len(self._embedding)), np.float32)
        self._binding.bind_output(
            "logits", "cpu", 0, np.float32, self._logits.shape, self._logits.ctypes.data
        )
        self._cached: list[tuple[int, ...]] = []
        self._tokens = lru_cache(maxsize=1000)(self._encode)

    def first_tokens(self, texts: Sequence[str]) -> IntArray:
        batches = (list(texts[start : start + 2000]) for start in range(0, len(texts), 2000))
        encoded = (
            self._tokenizer.encode_batch(batch, add_special_tokens=False) for batch in batches
        )
        return np.array([each.ids[0] for batch in encoded for each in batch])

    def after(self, pieces: Sequence[str]) -> FloatArray:
        """The probability (vocabulary,) of each token, after the text that `pieces` make.

        Each piece is a pass of its own, whatever is cached, so that rounding never depends on earlier questions.
        If the text is too long, pieces after the first are left out.
        """
        passes = [self._tokens(piece) for piece in pieces]
        while sum(map(len, passes)) > MOST_TOKENS:
            del passes[1]
        kept = 0
        while kept < min(len(passes) - 1, len(self._cached)) and passes[kept] == self._cached[kept]:
            kept += 1
        del self._cached[kept:]
        for tokens in passes[kept:]:
            for start in range(0, len(tokens), LONGEST_PASS):
                self._run(tokens[start : start + LONGEST_PASS], sum(map(len, self._cached)) + start)
            self._cached.append(tokens)
        weights: FloatArray = np.exp(self._logits[0, 0] - self._logits.max(), dtype=float)
        return weights / float(weights.sum())

    def _encode(self, piece: str) -> tuple[int, ...]:
        """What looks like a control token is encoded as the plain text that it is."""
        return tuple(
            self._tokenizer.encode(piece, add_special_tokens=False, encode_special_tokens=True).ids
        )

    def _run(self, tokens: tuple[int, ...], position: int) -> None:
        rows = list(tokens)
        embedded = (self._embedding[rows].astype(np.float32) - ZERO) * self._scales[rows][..., None]
        total = np.array([position + len(rows)], np.int32)
        inputs = {
            "embedded": np.asarray(embedded).reshape(1, len(rows), -1),
            "last": total - 1,
            "total": total,
        }
        for name, array in inputs.items():
            self._binding.bind_cpu_input(name, array)
        self._session.run_with_iobinding(self._binding)


def _session(weights: Weights) -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = (
        "1"  # The runtime reports to its maker unless it finds this as it starts.
    )
    try:
        import onnxruntime
    except ImportError as error:
        raise BciError(
            f"ONNX Runtime cannot be loaded ({error}). Give --language-model ngram."
        ) from error
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    options.add_session_config_entry(
        "session.model_external_initializers_file_folder_path",
        str((weights.folder / WEIGHTS).resolve().parent),
    )
    return onnxruntime.InferenceSession(transformer(weights), options, ["CPUExecutionProvider"])
