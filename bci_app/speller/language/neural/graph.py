"""A Llama-style transformer as an ONNX graph. It is built here at each start, so a model's folder supplies no program.

Its inputs are `embedded` (1, tokens, hidden), the `last` token's position, the `total` length, and each layer's
cache of keys and values. Its output is the `logits` (1, 1, vocabulary) of the token after the last.
"""

from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from bci_app.speller.language.neural.weights import BLOCK, WEIGHTS, Weights

MOST_TOKENS = 768
RUNTIME = "com.microsoft"
INT8_ACTIVATIONS = 4
"""They too are scaled block by block. One scale for a whole row, which has outliers, costs a tenth of a bit."""


def cache_names(weights: Weights) -> list[str]:
    return [
        f"{layer}.{part}"
        for layer in range(weights.shape.num_hidden_layers)
        for part in ("keys", "values")
    ]


def transformer(weights: Weights) -> bytes:
    graph, hidden = _Graph(weights), "embedded"
    for layer in range(weights.shape.num_hidden_layers):
        hidden = graph.node(
            "Add", hidden, graph.attention(graph.norm(hidden, f"{layer}.attention_norm"), layer)
        )
        hidden = graph.node(
            "Add", hidden, graph.mlp(graph.norm(hidden, f"{layer}.mlp_norm"), layer)
        )
    last = graph.norm(graph.node("Gather", hidden, "final", axis=1), "norm")
    graph.node(
        "Identity",
        graph.linear(last, "head" if "head" in weights.tensors else "embedding"),
        outputs=["logits"],
    )
    return graph.serialised()


class _Graph:
    """Each method adds nodes, and returns the name of their result."""

    def __init__(self, weights: Weights) -> None:
        self._weights, self._shape = weights, weights.shape
        self._nodes: list[Any] = []

    def node(
        self, operator: str, *inputs: str, outputs: list[str] | None = None, **attributes: Any
    ) -> str:
        outputs = outputs or [f"step{len(self._nodes)}"]
        self._nodes.append(helper.make_node(operator, inputs, outputs, **attributes))
        return outputs[0]

    def norm(self, hidden: str, gains: str) -> str:
        return self.node(
            "SimplifiedLayerNormalization", hidden, gains, axis=-1, epsilon=self._shape.rms_norm_eps
        )

    def linear(self, hidden: str, name: str) -> str:
        rows, blocks, _ = self._weights.tensors[name][1]
        sizes: dict[str, Any] = {"N": rows, "K": blocks * BLOCK, "bits": 8, "block_size": BLOCK}
        return self.node(
            "MatMulNBits",
            hidden,
            name,
            f"{name}.scales",
            domain=RUNTIME,
            accuracy_level=INT8_ACTIVATIONS,
            **sizes,
        )

    def attention(self, hidden: str, layer: int) -> str:
        cache = f"{layer}.keys", f"{layer}.values"
        attended = self.node(
            "GroupQueryAttention",
            *(self.linear(hidden, f"{layer}.qkv"), "", "", *cache, "last", "total", "cos", "sin"),
            outputs=[f"{layer}.attended", *(f"{name}.next" for name in cache)],
            domain=RUNTIME,
            num_heads=self._shape.num_attention_heads,
            kv_num_heads=self._shape.num_key_value_heads,
            do_rotary=1,
        )
        return self.linear(attended, f"{layer}.out")

    def mlp(self, hidden: str, layer: int) -> str:
        gate, up = halves = [f"{layer}.gate", f"{layer}.up"]
        self.node(
            "Split", self.linear(hidden, f"{layer}.gate_up"), outputs=halves, axis=-1, num_outputs=2
        )
        silu = self.node("Mul", gate, self.node("Sigmoid", gate))
        return self.linear(self.node("Mul", silu, up), f"{layer}.down")

    def serialised(self) -> bytes:
        value, real, caches = (
            helper.make_tensor_value_info,
            TensorProto.FLOAT,
            cache_names(self._weights),
        )
        inputs = [value(name, real, None) for name in ("embedded", *caches)]
        inputs += [value(name, TensorProto.INT32, None) for name in ("last", "total")]
        outputs = [
            value(name, real, None) for name in ("logits", *(f"{name}.next" for name in caches))
        ]
        graph = helper.make_graph(
            self._nodes, "llama", inputs, outputs, [*self._constants(), *self._stored()]
        )
        operators = [helper.make_opsetid("", 21), helper.make_opsetid(RUNTIME, 1)]
        return bytes(
            helper.make_model(graph, opset_imports=operators, ir_version=10).SerializeToString()
        )

    def _constants(self) -> list[Any]:
        size = self._shape.head_size
        angles = np.outer(
            np.arange(MOST_TOKENS), self._shape.rope_theta ** (-np.arange(0, size, 2) / size)
        )
        arrays = {
            "cos": np.cos(angles, dtype="f4"),
            "sin": np.sin(angles, dtype="f4"),
            "final": np.array([-1]),
        }
        return [numpy_helper.from_array(array, name) for name, array in arrays.items()]

    def _stored(self) -> list[Any]:
        """References into the file of weights, which the runtime reads for itself."""
        tensors = []
        for name, (kind, dimensions, offset) in self._weights.tensors.items():
            data_type = helper.np_dtype_to_tensor_dtype(np.dtype(kind))
            tensor = TensorProto(
                name=name, dims=dimensions, data_type=data_type, data_location=TensorProto.EXTERNAL
            )
            tensor.external_data.add(key="location", value=WEIGHTS)
            tensor.external_data.add(key="offset", value=str(offset))
            tensors.append(tensor)
        return tensors
