"""A compiled model, with the arrays of its matrices that vary."""

from dataclasses import dataclass, field

import numpy as np

from . import _native
from ._arrays import Array
from ._toml import column


@dataclass(frozen=True)
class Definition:
    """What a `Model` holds."""

    native: _native.Model
    varying: dict[str, Array] = field(default_factory=dict)

    def columns(self) -> dict[str, Array]:
        """Return the entries that vary, each as a data column."""
        used = set(self.native.variables)
        return {
            column(key, place): array[(slice(None), *place)]
            for key, array in self.varying.items()
            for place in np.ndindex(array.shape[1:])
            if column(key, place) in used
        }
