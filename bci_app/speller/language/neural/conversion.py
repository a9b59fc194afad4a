"""From a model as the hub has it, in safetensors, to 8-bit weights. Nothing but numbers and JSON is read."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import ml_dtypes  # noqa: F401 (It teaches NumPy bfloat16.)
import numpy as np
from safetensors import SafetensorError, safe_open

from bci_app.errors import BciError
from bci_app.speller.language.neural.weights import (
    BLOCK,
    MANIFEST,
    TOKENIZER,
    VERSION,
    WEIGHTS,
    ZERO,
    Shape,
    checksum,
)
from bci_app.store.documents import write_document
from drivers.text import read_json

CONFIG, SAFETENSORS = "config.json", "model.safetensors"
SOURCE_FILES = (CONFIG, TOKENIZER, SAFETENSORS)
REQUIRED = {
    "model_type": "llama",
    "hidden_act": "silu",
    "rope_scaling": None,
    "attention_bias": False,
    "mlp_bias": False,
}
_JOINED = {
    "qkv": ("self_attn.q_proj", "self_attn.k_proj", "self_attn.v_proj"),
    "out": ("self_attn.o_proj",),
    "gate_up": ("mlp.gate_proj", "mlp.up_proj"),
    "down": ("mlp.down_proj",),
}


def convert(source: Path, target: Path, progress: Callable[[float], None]) -> None:
    """The manifest is written last, so a conversion that is cut off leaves no model."""
    if missing := [name for name in SOURCE_FILES if not (source / name).is_file()]:
        raise BciError(
            f"{source} has no {' or '.join(missing)}. A language model's folder needs {', '.join(SOURCE_FILES)}; "
            "weights in a pickle, such as pytorch_model.bin, are never read."
        )
    target.mkdir(parents=True, exist_ok=True)
    (target / MANIFEST).unlink(missing_ok=True)
    tensors = {}
    try:
        shape = _shape(source / CONFIG)
        with (
            safe_open(source / SAFETENSORS, "numpy") as stored,
            (target / WEIGHTS).open("wb") as file,
        ):
            for name, tensor in _tensors(stored, shape, progress):
                tensors[name] = tensor.dtype.name, tensor.shape, file.tell()
                file.write(
                    tensor.tobytes() + bytes(-tensor.nbytes % 4096)
                )  # Whole pages can be mapped.
    except (SafetensorError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise BciError(
            f"The language model in {source} is damaged ({error}). Fetch it again."
        ) from error
    shutil.copyfile(source / TOKENIZER, target / TOKENIZER)
    checksums = {name: checksum(target / name) for name in (WEIGHTS, TOKENIZER)}
    write_document(
        target / MANIFEST, VERSION, {"shape": asdict(shape), "crc32": checksums, "tensors": tensors}
    )
    progress(1.0)


def quantised(weights: Any) -> tuple[Any, Any]:
    """Bytes (rows, blocks, BLOCK), and their scales (rows, blocks), for a matrix (rows, columns)."""
    blocks = weights.astype(np.float32).reshape(len(weights), -1, BLOCK)
    scales = np.abs(blocks).max(axis=2) / (ZERO - 1) + 1e-20
    blocks /= scales[..., None]
    return (blocks.round(out=blocks) + ZERO).astype(np.uint8), scales


def _shape(path: Path) -> Shape:
    config = read_json(path)
    for name, value in REQUIRED.items():
        if config.get(name, value) != value:
            raise BciError(
                f"{path} has {name} {config[name]!r}. Only plain Llama models, such as SmolLM2, can run."
            )
    config = config.get("rope_parameters", {}) | config
    return Shape(*(config[field.name] for field in fields(Shape)))


def _tensors(
    stored: Any, shape: Shape, progress: Callable[[float], None]
) -> Iterator[tuple[str, Any]]:
    def linear(name: str, *parts: str) -> Iterator[tuple[str, Any]]:
        joined = np.concatenate([stored.get_tensor(f"{part}.weight") for part in parts])
        return zip((name, f"{name}.scales"), quantised(joined), strict=True)

    def gains(name: str, part: str) -> tuple[str, Any]:
        return name, stored.get_tensor(f"{part}.weight").astype(np.float32)

    yield from linear("embedding", "model.embed_tokens")
    if "lm_head.weight" in set(stored.keys()):
        yield from linear("head", "lm_head")
    yield gains("norm", "model.norm")
    for layer in range(shape.num_hidden_layers):
        progress(layer / shape.num_hidden_layers)
        inside = f"model.layers.{layer}."
        yield gains(f"{layer}.attention_norm", inside + "input_layernorm")
        yield gains(f"{layer}.mlp_norm", inside + "post_attention_layernorm")
        for name, parts in _JOINED.items():
            yield from linear(f"{layer}.{name}", *(inside + part for part in parts))
