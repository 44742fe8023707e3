"""The networks of native/src/beats/network.h, in floating point, and how one is fitted."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ecgpatch.arrays import Floats

Table = NDArray[np.float32]
"""A row for each example."""

Q8 = 256
_WEIGHT_SCALE = 64
_WEIGHT_MAX = 127 / _WEIGHT_SCALE
_OUTPUT_MAX = 16
_STEPS, _BATCH, _LEARNING_RATE = 4000, 512, 0.01
_MOMENTUM, _SQUARE_MOMENTUM = 0.9, 0.99


class Shape(NamedTuple):
    name: str
    features: int
    units: int
    logits: int


QRS = Shape("qrs", 24, 12, 1)
LABEL = Shape("label", 40, 16, 2)


@dataclass(frozen=True)
class Examples:
    """``truth`` and ``importance`` have a column for each logit."""

    features: Table
    truth: Table
    importance: Table


@dataclass(frozen=True)
class Network:
    shape: Shape
    weights: Floats
    biases: Floats
    outputs: Floats
    bias: Floats

    @classmethod
    def linear(cls, shape: Shape, *lines: tuple[int, float, float]) -> Self:
        """Each logit follows one (feature, slope, threshold): enough to gather first examples."""
        weights, biases = np.zeros((shape.units, shape.features)), np.zeros(shape.units)
        outputs, bias = np.zeros((shape.logits, shape.units)), np.zeros(shape.logits)
        for logit, (feature, slope, threshold) in enumerate(lines):
            weights[logit, feature], biases[logit] = 1, 8 - threshold
            outputs[logit, logit], bias[logit] = slope, -8 * slope
        return cls(shape, weights, biases, outputs, bias)

    def logits(self, features: Table) -> Floats:
        return np.maximum(features @ self.weights.T + self.biases, 0) @ self.outputs.T + self.bias

    def _fields(self) -> list[NDArray[np.int8] | NDArray[np.int16]]:
        rest = (np.round(field * Q8) for field in (self.biases, self.outputs, self.bias))
        weights_q6 = np.round(self.weights * _WEIGHT_SCALE).astype(np.int8)
        return [weights_q6, *(field.astype(np.int16).squeeze() for field in rest)]

    def packed(self) -> NDArray[np.uint8]:
        """As its C struct."""
        return np.frombuffer(b"".join(field.tobytes() for field in self._fields()), np.uint8)

    def as_c(self) -> str:
        """Its definition, to be laid out by clang-format."""
        fields = str([field.tolist() for field in self._fields()])
        name = f"ecgp_{self.shape.name}_network"
        return f"const {name}_t {name} = {fields.translate(str.maketrans('[]', '{}'))};\n"


def _gradients(parts: list[Table], batch: Examples, decay: float) -> list[Table]:
    weights, biases, outputs, bias = parts
    units = np.maximum(batch.features @ weights.T + biases, 0)
    error = batch.importance * (expit(units @ outputs.T + bias) - batch.truth)
    back = (units > 0) * (error @ outputs)
    return [
        back.T @ batch.features + 2 * decay * weights,
        back.sum(axis=0),
        error.T @ units + 2 * decay * outputs,
        error.sum(axis=0),
    ]


def fit(shape: Shape, examples: Examples, decay: float, previous: Network | None) -> Network:
    """Minimise the weighted log loss, plus ``decay`` times the squared weights, by Adam."""
    rng = np.random.default_rng(0)
    # An important example is both drawn more often and weighs more when it is.
    chance = np.sqrt(examples.importance[:, 0], dtype=np.float64)
    chance /= chance.sum()
    share = examples.importance / (examples.importance[:, 0].sum() * chance[:, None] * _BATCH)
    share = share.astype(np.float32)
    centre = (chance @ examples.features).astype(np.float32)
    inputs = examples.features - centre
    if previous is None:
        weights = rng.normal(0, 0.1, (shape.units, shape.features))
        outputs = rng.normal(0, 0.2, (shape.logits, shape.units))
        start = [weights, np.zeros(shape.units), outputs, np.zeros(shape.logits)]
    else:
        biases = previous.biases + previous.weights @ centre
        start = [previous.weights, biases, previous.outputs, previous.bias]
    parts = [part.astype(np.float32) for part in start]
    means, squares = ([np.zeros_like(part) for part in parts] for _ in range(2))
    bounds = (_WEIGHT_MAX, _OUTPUT_MAX, _OUTPUT_MAX, _OUTPUT_MAX)

    for step, rows in enumerate(rng.choice(len(inputs), (_STEPS, _BATCH), p=chance), 1):
        gradients = _gradients(
            parts, Examples(inputs[rows], examples.truth[rows], share[rows]), decay
        )
        unbiased = (1 - _SQUARE_MOMENTUM**step) ** 0.5 / (1 - _MOMENTUM**step)
        rate = _LEARNING_RATE * (1 - step / _STEPS) * unbiased
        for part, gradient, mean, square, bound in zip(
            parts, gradients, means, squares, bounds, strict=True
        ):
            mean += (1 - _MOMENTUM) * (gradient - mean)
            square += (1 - _SQUARE_MOMENTUM) * (gradient**2 - square)
            np.clip(part - rate * mean / (np.sqrt(square) + 1e-8), -bound, bound, out=part)
            part[np.abs(part) < 1e-9] = 0  # denormal numbers are slow

    weights, biases, outputs, bias = (part.astype(np.float64) for part in parts)
    weights = np.round(weights * _WEIGHT_SCALE) / _WEIGHT_SCALE
    return Network(shape, weights, biases - weights @ centre, outputs, bias)
