"""The section [environment]: what screens the monolayer."""

from math import sqrt
from typing import Annotated, Any

from trionspec.config import values
from trionspec.config.base import Read
from trionspec.config.named_files.screening import keys_in
from trionspec.config.parameters import Parameter, Scale, Step
from trionspec.config.values import choice
from trionspec.model.screening import MODELS


def _index_of_epsilon(config: Any) -> float | None:
    epsilon = config.environment.epsilon
    return sqrt(epsilon) if isinstance(epsilon, float) else None


_INDEX = Parameter(
    "1", values.INDEX, Scale(0.1, 0.05), Step.OPTICS, pair=("[top, bottom]", values.INDEX), implied=_index_of_epsilon
)


class Environment(keys_in("environment")):  # type: ignore[misc]
    screening: Annotated[str, Read(choice(*MODELS))] = "slab"
    refractive_index: Annotated[float | tuple[float, float] | None, _INDEX] = None

    @property
    def by_stack(self) -> bool:
        """Whether the layers of [stack] screen the charges."""
        return isinstance(self.epsilon, str)
