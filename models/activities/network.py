"""A small LeakyReLU network. Every embedding is one: scalings and projections fold into it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.arrays import Doubles, Floats
from models.kernel import kernel

_LEAK = 0.01


@dataclass(frozen=True, eq=False)
class Network:
    """Each layer is (inputs + 1, outputs), its last row the bias. The last layer is linear."""

    layers: tuple[Floats, ...]

    @classmethod
    def random(cls, sizes: tuple[int, ...], rng: np.random.Generator) -> "Network":
        """Return an untrained network with these numbers of units, the inputs first."""
        layers = [rng.normal(0, size**-0.5, (size + 1, then)) for size, then in pairwise(sizes)]
        for layer in layers:
            layer[-1] = 0
        return cls(tuple(layer.astype(np.float32) for layer in layers))

    @classmethod
    def identity(cls, size: int) -> "Network":
        """Return the network that changes nothing."""
        return cls((np.eye(size + 1, size, dtype=np.float32),))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> "Network":
        """The inverse of `arrays`."""
        keys = sorted(key for key in arrays if key.startswith("layer"))
        return cls(tuple(np.array(arrays[key], np.float32) for key in keys))

    def arrays(self) -> dict[str, Floats]:
        """Return the layers by name, to be saved."""
        return {f"layer{number}": layer for number, layer in enumerate(self.layers)}

    @property
    def outputs(self) -> int:
        """The number of values in a code."""
        return int(self.layers[-1].shape[1])

    def __call__(self, inputs: Floats) -> Floats:
        """Map (n, inputs) to (n, outputs). Unlike BLAS, it gives a row the same bits for any n."""
        if inputs.shape[1:] != (len(self.layers[0]) - 1,):
            raise ValueError(f"the network takes rows of {len(self.layers[0]) - 1} values")
        values = np.ascontiguousarray(inputs, np.float32)
        for layer in self.layers:
            results = np.empty((len(values), layer.shape[1]), np.float32)
            _apply(layer, values, 1.0 if layer is self.layers[-1] else _LEAK, results)
            values = results
        return values

    def after_scaling(self, mean: Doubles, deviation: Doubles) -> "Network":
        """Return the network that standardises its inputs and then does what this one does."""
        weights = self.layers[0][:-1] / deviation[:, None]
        first = np.vstack((weights, self.layers[0][-1] - mean @ weights))
        return Network((first.astype(np.float32), *self.layers[1:]))

    def then(self, projection: Doubles) -> "Network":
        """Return the network whose outputs are this one's times `projection`."""
        return Network((*self.layers[:-1], (self.layers[-1] @ projection).astype(np.float32)))

    def trace(self, inputs: Floats) -> list[Floats]:
        """Return the inputs and every layer's outputs, for `gradients`."""
        trace = [inputs]
        for layer in self.layers:
            values = trace[-1] @ layer[:-1] + layer[-1]
            trace.append(values if layer is self.layers[-1] else np.maximum(values, _LEAK * values))
        return trace

    def gradients(self, trace: list[Floats], slope: Floats) -> list[Floats]:
        """Turn a loss's gradient by the outputs into its gradient by each layer."""
        gradients = []
        for number in reversed(range(len(self.layers))):
            gradients.append(np.vstack((trace[number].T @ slope, slope.sum(axis=0))))
            if number:
                slope = slope @ self.layers[number][:-1].T
                slope = np.where(trace[number] > 0, slope, _LEAK * slope)
        return gradients[::-1]


class Adam:
    """Trains a network in place (Kingma and Ba, 2015), with decoupled weight decay."""

    def __init__(self, network: Network, decay: float = 0.0) -> None:
        self._decay = decay
        self._steps = 0
        self._moments = [(layer, 0 * layer, 0 * layer) for layer in network.layers]

    def step(self, gradients: list[Floats], rate: float) -> None:
        """Move every layer against its gradient."""
        self._steps += 1
        unbias = (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        for (layer, mean, square), gradient in zip(self._moments, gradients, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            layer -= rate * (unbias * mean / (np.sqrt(square) + 1e-6) + self._decay * layer)


@kernel
def _apply(layer: Floats, inputs: Floats, leak: float, outputs: Floats) -> None:
    size, width = inputs.shape[1], outputs.shape[1]
    for row in range(len(inputs)):
        for unit in range(width):
            outputs[row, unit] = layer[size, unit]
        # Four inputs at a time, since the time goes into loading and storing the outputs.
        for source in range(0, size - 3, 4):
            a, b = inputs[row, source], inputs[row, source + 1]
            c, d = inputs[row, source + 2], inputs[row, source + 3]
            for unit in range(width):
                total = a * layer[source, unit] + b * layer[source + 1, unit]
                total += c * layer[source + 2, unit] + d * layer[source + 3, unit]
                outputs[row, unit] += total
        for source in range(size - size % 4, size):
            value = inputs[row, source]
            for unit in range(width):
                outputs[row, unit] += value * layer[source, unit]
        for unit in range(width):
            outputs[row, unit] = max(outputs[row, unit], leak * outputs[row, unit])
