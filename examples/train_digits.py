"""Trains a small convolutional network on handwritten digits, and writes digits.onnx and its sample inputs.

    pip install numpy onnx scikit-learn
    python examples/train_digits.py

The images are scikit-learn's copy of "Optical Recognition of Handwritten Digits" by E. Alpaydin and C. Kaynak
(UCI Machine Learning Repository, CC BY 4.0): 8 x 8 cells, each counting 0 to 16 inked pixels.
"""

from pathlib import Path

import numpy as np
import onnx
from numpy.lib.stride_tricks import sliding_window_view
from onnx import TensorProto, helper, numpy_helper
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

FILTERS = 8
FULL_INK = 16
Weights = dict[str, np.ndarray]


def forward(weights: Weights, images: np.ndarray) -> tuple[np.ndarray, ...]:
    padded = np.pad(images[:, 0] / FULL_INK, ((0, 0), (1, 1), (1, 1)))
    patches = sliding_window_view(padded, (3, 3), axis=(1, 2))
    strokes = np.einsum("nyxij,fij->nfyx", patches, weights["conv_weight"][:, 0]) + weights["conv_bias"][:, None, None]
    windows = np.maximum(strokes, 0).reshape(-1, FILTERS, 4, 2, 4, 2)
    pooled = windows.max(axis=(3, 5), keepdims=True)
    logits = pooled.reshape(len(images), -1) @ weights["fc_weight"] + weights["fc_bias"]
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return patches, windows, pooled, odds / odds.sum(axis=1, keepdims=True)


def gradients(weights: Weights, images: np.ndarray, labels: np.ndarray) -> Weights:
    """Of the mean cross-entropy."""
    patches, windows, pooled, probabilities = forward(weights, images)
    d_logits = (probabilities - np.eye(10)[labels]) / len(images)
    d_pooled = (d_logits @ weights["fc_weight"].T).reshape(pooled.shape)
    d_strokes = (d_pooled * ((windows == pooled) & (windows > 0))).reshape(-1, FILTERS, 8, 8)
    return {
        "conv_weight": np.einsum("nyxij,nfyx->fij", patches, d_strokes)[:, None],
        "conv_bias": d_strokes.sum(axis=(0, 2, 3)),
        "fc_weight": pooled.reshape(len(images), -1).T @ d_logits,
        "fc_bias": d_logits.sum(axis=0),
    }


def train(images: np.ndarray, labels: np.ndarray) -> Weights:
    random = np.random.default_rng(0)
    weights = {
        "conv_weight": random.normal(0, 0.4, (FILTERS, 1, 3, 3)),
        "conv_bias": np.zeros(FILTERS),
        "fc_weight": random.normal(0, 0.1, (FILTERS * 16, 10)),
        "fc_bias": np.zeros(10),
    }
    for _ in range(60):
        for batch in np.array_split(random.permutation(len(images)), 40):
            for name, gradient in gradients(weights, images[batch], labels[batch]).items():
                weights[name] -= 0.2 * (gradient + 1e-3 * weights[name])
    return weights


def to_onnx(weights: Weights) -> onnx.ModelProto:
    node = helper.make_node
    constants = {"full_ink": np.array(FULL_INK), **weights}
    graph = helper.make_graph(
        [
            node("Div", ["image", "full_ink"], ["scaled"], "scale", "Brings the ink to between 0 and 1."),
            node("Conv", ["scaled", "conv_weight", "conv_bias"], ["strokes"], "conv", "Finds short strokes.",
                 kernel_shape=[3, 3], pads=[1, 1, 1, 1]),
            node("Relu", ["strokes"], ["active"], "relu"),
            node("MaxPool", ["active"], ["pooled"], "pool", kernel_shape=[2, 2], strides=[2, 2]),
            node("Flatten", ["pooled"], ["features"], "flatten"),
            node("Gemm", ["features", "fc_weight", "fc_bias"], ["logits"], "fc", "Scores each digit."),
            node("Softmax", ["logits"], ["probabilities"], "softmax"),
            node("ArgMax", ["probabilities"], ["digit"], "choose", axis=1, keepdims=0),
        ],
        "digits",
        [helper.make_tensor_value_info("image", TensorProto.FLOAT, ["N", 1, 8, 8], "Ink from 0 to 16.")],
        [
            helper.make_tensor_value_info("digit", TensorProto.INT64, ["N"], "The likeliest digit."),
            helper.make_tensor_value_info("probabilities", TensorProto.FLOAT, ["N", 10]),
        ],
        [numpy_helper.from_array(value.astype(np.float32), name) for name, value in constants.items()],
        doc_string="Classifies handwritten digits.",
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8, producer_name="train_digits.py")
    onnx.checker.check_model(model, full_check=True)
    return model


def main() -> None:
    digits = load_digits()
    images, held_images, labels, held_labels = train_test_split(digits.images[:, None], digits.target, random_state=0)
    weights = train(images, labels)
    right = forward(weights, held_images)[-1].argmax(axis=1) == held_labels
    print(f"{right.sum()} of {len(right)} held-out images are right")

    folder = Path(__file__).parent
    onnx.save(to_onnx(weights), folder / "digits.onnx")
    # The first held-out image of each of these digits.
    samples = held_images[[list(held_labels).index(digit) for digit in (3, 1, 4, 5, 9)]]
    np.savez_compressed(folder / "digits.npz", image=samples.astype(np.float32))
    np.savetxt(folder / "digits.csv", samples.reshape(len(samples), -1), fmt="%d", delimiter=",")


if __name__ == "__main__":
    main()
