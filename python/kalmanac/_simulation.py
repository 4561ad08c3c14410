"""Data drawn from a model."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ._arrays import Array

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Simulation:
    """True states and their observations. It serves as `y`, and unpacks as the two arrays."""

    states: Array
    """Of shape (steps, n)."""
    observations: Array
    """Of shape (steps, m)."""
    columns: dict[str, Any]
    """The times, inputs and other columns that drove it."""
    _names: tuple[list[str], list[str]] = field(repr=False)

    def __iter__(self) -> Iterator[Array]:
        return iter((self.states, self.observations))

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a table that the model reads. A state gets `_true` if a column has its name."""
        import pandas

        data = {**self.columns, **dict(zip(self._names[1], self.observations.T, strict=True))}
        taken = {name.lower() for name in data}
        names = [f"{name}_true" if name.lower() in taken else name for name in self._names[0]]
        return pandas.DataFrame({**dict(zip(names, self.states.T, strict=True)), **data})
