"""Fetching, converting and running a model, on a tiny one."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit, softmax

import bci_app
from bci_app.speller.language.choice import folder_of
from bci_app.speller.language.neural.network import Network
from tests.standins.hub import SYMBOLS, serving, tiny_llama
from tests.support import bci


def by_the_book(weights, text):
    """Llama's forward pass in plain NumPy, with no cache and no rounding."""

    def norm(x, name):
        return x / np.sqrt((x**2).mean(axis=-1, keepdims=True) + 1e-5) * weights[name]

    def rotated(x):
        turned = (x[..., :8] + 1j * x[..., 8:]) * np.exp(
            1j * np.outer(range(len(text)), 100 ** -(np.arange(8) / 8))
        )
        return np.concatenate([turned.real, turned.imag], axis=-1)

    x = weights["model.embed_tokens"][[SYMBOLS.index(character) for character in text]]
    for inside in ("model.layers.0.", "model.layers.1."):
        h = norm(x, inside + "input_layernorm")
        q, k, v = (
            (h @ weights[f"{inside}self_attn.{n}_proj"].T).reshape(len(x), -1, 16).swapaxes(0, 1)
            for n in "qkv"
        )
        scores = (
            rotated(q) @ rotated(k).repeat(2, axis=0).swapaxes(1, 2) / 4
            - 1e9 * np.tri(len(x), k=-1).T
        )
        attended = (
            (softmax(scores, axis=-1) @ v.repeat(2, axis=0)).swapaxes(0, 1).reshape(len(x), -1)
        )
        x = x + attended @ weights[inside + "self_attn.o_proj"].T
        gate, up = (
            norm(x, inside + "post_attention_layernorm") @ weights[f"{inside}mlp.{n}_proj"].T
            for n in ("gate", "up")
        )
        x = x + (gate * expit(gate) * up) @ weights[inside + "mlp.down_proj"].T
    return softmax(norm(x[-1], "model.norm") @ weights["model.embed_tokens"].T)


def test_the_network_agrees_with_the_textbook_whatever_it_was_asked_before(tmp_path):
    weights, start = tiny_llama(tmp_path), "a long start " * 7
    network = Network(folder_of(str(tmp_path)))
    first = network.after([start, " then", " this"])
    assert np.log(first) == pytest.approx(
        np.log(by_the_book(weights, start + " then this")), abs=0.15
    )
    assert np.abs(np.log(network.after([start, " other", " words", " here"]) / first)).max() > 1
    assert np.array_equal(network.after([start, " then", " this"]), first)
    assert network.after([start, *[" more"] * 200]).sum() == pytest.approx(1)


def test_a_cut_off_or_damaged_download_is_noticed_and_mended(tmp_path):
    tiny_llama(tmp_path / "hub")
    with serving(tmp_path / "hub", ["flipped"] * 3 + ["cut", "flipped"]) as address:
        env = os.environ | {
            "HF_ENDPOINT": address,
            "BCI_CACHE": str(tmp_path / "cache"),
            "HF_HOME": str(tmp_path),
        }
        assert "arriving damaged" in bci("download", env=env, check=False).stderr
        weights = Path(bci("download", "--json", env=env).json["folder"], "weights.bin")
        whole = weights.read_bytes()
        assert not bci("download", "--json", env=env).json["fetched"]
        weights.write_bytes(whole[:500] + b"rot" + whole[503:])
        with pytest.raises(bci_app.BciError, match=r"damaged.*`bci download`"):
            folder_of(str(weights.parent))
        assert bci("download", "--json", env=env).json["fetched"]
    assert weights.read_bytes() == whole


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("model.safetensors", None, "pickle"),
        ("model.safetensors", "no tensors", "damaged"),
        (
            "config.json",
            '{"model_type": "custom", "auto_map": {"AutoModel": "code.Model"}}',
            "Only plain Llama",
        ),
    ],
)
def test_a_folder_that_is_no_plain_model_is_refused_by_name(name, content, cause, tmp_path):
    tiny_llama(tmp_path)
    if content:
        (tmp_path / name).write_text(content)
    else:
        (tmp_path / name).rename(tmp_path / "pytorch_model.bin")
    with pytest.raises(bci_app.BciError, match=cause):
        bci_app.simulate(phrases="paper", language_model=tmp_path)
