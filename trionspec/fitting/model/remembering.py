"""A model that keeps its last results, since each stage of a fit begins at the point where the last one ended."""

from collections.abc import Hashable, Sequence

from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.model.units import Array
from trionspec.sample.memory import Memory


class RememberingModel:
    """A `SpectrumModel`. `evaluations` counts one for each set of curves, and one for each key of a Jacobian."""

    def __init__(self, model: SpectrumModel) -> None:
        self._model, self.evaluations = model, 0
        self._curves: Memory[Array] = Memory(1)
        self._jacobian: Memory[Array] = Memory(1)

    def curves(self, point: Array, rows: Array, sigma_at: Array | None) -> Array:
        def compute() -> Array:
            self.evaluations += 1
            return self._model.curves(point, rows, sigma_at)

        return self._curves.get(inputs_of(point, rows, sigma_at), compute)

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        def compute() -> Array:
            self.evaluations += len(keys)
            return self._model.jacobian(point, rows, sigma_at, keys)

        return self._jacobian.get((inputs_of(point, rows, sigma_at), *keys), compute)


def inputs_of(point: Array, rows: Array, sigma_at: Array | None) -> Hashable:
    """Gives a key that is equal for equal calls of a model."""
    return point.tobytes(), rows.tobytes(), None if sigma_at is None else sigma_at.tobytes()
