"""A tiny Llama with random weights, and a model hub on loopback that serves it."""

import hashlib
import json
import threading
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from safetensors.numpy import save_file

CONFIG = {
    "model_type": "llama",
    "num_hidden_layers": 2,
    "hidden_size": 64,
    "num_attention_heads": 4,
    "num_key_value_heads": 2,
    "rms_norm_eps": 1e-5,
    "rope_theta": 100,
}
SYMBOLS = ["?", *" \nabcdefghijklmnopqrstuvwxyz:'ABC"]


def tiny_llama(folder):
    """Write the model's files, and return its weights."""
    rng = np.random.default_rng(0)
    sizes = {"model.embed_tokens": (len(SYMBOLS), 64), "model.norm": (64,)}
    in_a_layer = {
        "self_attn.q_proj": 64,
        "self_attn.k_proj": 32,
        "self_attn.v_proj": 32,
        "self_attn.o_proj": 64,
    }
    in_a_layer |= {"mlp.gate_proj": 64, "mlp.up_proj": 64, "mlp.down_proj": 64}
    for layer in range(2):
        sizes |= {f"model.layers.{layer}.{name}": (rows, 64) for name, rows in in_a_layer.items()}
        sizes |= {
            f"model.layers.{layer}.{name}_layernorm": (64,) for name in ("input", "post_attention")
        }
    weights = {}
    for name, size in sizes.items():
        mean = 1.0 if name.endswith("norm") else 0.0
        weights[name] = rng.normal(mean, 0.15, size).astype("f4")
    folder.mkdir(parents=True, exist_ok=True)
    save_file(
        {f"{name}.weight": array for name, array in weights.items()}, folder / "model.safetensors"
    )
    (folder / "config.json").write_text(json.dumps(CONFIG))
    model = {
        "type": "BPE",
        "vocab": {s: i for i, s in enumerate(SYMBOLS)},
        "merges": [],
        "unk_token": "?",
    }
    (folder / "tokenizer.json").write_text(
        json.dumps({"version": "1.0", "added_tokens": [], "model": model})
    )
    return weights


@contextmanager
def serving(folder, faults):
    """Serve `folder` as a hub, and yield its address.

    Each of `faults`, `cut` or `flipped`, spoils one download of the weights.
    """

    class Hub(BaseHTTPRequestHandler):
        def do_HEAD(self):
            path = folder / self.path.rpartition("/")[2]
            content = path.read_bytes() if "/resolve/" in self.path and path.is_file() else b""
            start = int(self.headers.get("Range", "0-").removeprefix("bytes=").partition("-")[0])
            status = HTTPStatus.PARTIAL_CONTENT if start else HTTPStatus.OK
            self.send_response(status if content else HTTPStatus.NOT_FOUND)
            self.send_header("ETag", f'"{hashlib.sha256(content).hexdigest()}"')
            self.send_header("X-Repo-Commit", "0" * 40)
            self.send_header("Content-Length", str(len(content) - start))
            if start:
                self.send_header(
                    "Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}"
                )
            self.end_headers()
            return content[start:]

        def do_GET(self):
            content = self.do_HEAD()
            fault = faults.pop(0) if faults and self.path.endswith("safetensors") else None
            if fault == "cut":
                content = content[:1000]
            elif fault == "flipped":
                content = content[:-9] + bytes(9)
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
