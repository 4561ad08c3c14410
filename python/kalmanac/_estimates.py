"""The estimates of a filter, a smoother or a forecast."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, frozen

if TYPE_CHECKING:
    import pandas


class Labels(NamedTuple):
    """What the rows and columns of a result are called."""

    states: list[str]
    error_states: list[str]
    observations: list[str]
    rows: Any


def _root(variance: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return frozen(np.sqrt(variance))


def _named(names: list[str], array: Array, ending: str = "") -> list[tuple[str, NDArray[Any]]]:
    return [(name + ending, array[..., i]) for i, name in enumerate(names)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimates:
    """An estimate for each step. With several series, every array has a first axis for them.

    A state that the data do not determine yet has a NaN mean and an infinite variance.
    """

    mean: Array
    """Of shape (steps, n)."""
    variance: Array
    """The diagonal of the covariance, of shape (steps, n)."""
    rejected: NDArray[np.bool_] | None = None
    """From `filter` and `smooth` with a `gate`: whether it left each step out."""
    _covariance: Array | None
    _labels: Labels

    @property
    def covariance(self) -> Array:
        """Of shape (steps, n, n). Series with the same gaps share one that is read-only."""
        if self._covariance is None:
            raise AttributeError("covariance=False kept only the variance")
        return self._covariance

    @property
    def sd(self) -> Array:
        """The standard deviations, of shape (steps, n)."""
        return _root(self.variance)

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        labels = self._labels
        return _named(labels.states, self.mean) + _named(labels.error_states, self.sd, "_sd")

    def to_pandas(self) -> "pandas.DataFrame":
        """Return the columns that the command prints, on the index of the data."""
        import pandas

        index, shape = self._labels.rows, self.mean.shape
        index = pandas.RangeIndex(shape[-2]) if index is None else index
        index = pandas.Index(index) if isinstance(index, range) else index[: shape[-2]]
        if len(shape) == 3:
            index = pandas.MultiIndex.from_product(
                [range(shape[0]), index], names=["series", "step"]
            )
        columns = self._columns() + ([] if self.rejected is None else [("rejected", self.rejected)])
        table = pandas.DataFrame(
            {i: one.ravel() for i, (_, one) in enumerate(columns)}, index=index
        )
        return table.set_axis([name for name, _ in columns], axis="columns")

    def __repr__(self) -> str:
        series = f"{len(self.mean)} series of " if self.mean.ndim == 3 else ""
        states = ", ".join(self._labels.states[:8]) + ", …" * (len(self._labels.states) > 8)
        return f"<{type(self).__name__}: {series}{self.mean.shape[-2]} steps of {states}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Filtered(Estimates):
    """The estimate at each step from the data so far."""

    nis: Array
    """The normalised innovation squared, of shape (steps,). It is NaN where nothing counts."""
    logliks: Array
    """What each step adds to the log-likelihood."""
    Q: Array | None = None
    """With `adapt`: its estimate at each step."""
    R: Array | None = None
    """With `adapt`: its estimate at each step."""

    @property
    def loglik(self) -> Any:
        """The total log-likelihood: a float, or an array with one for each series."""
        total = self.logliks.sum(axis=-1)
        return frozen(total) if self.logliks.ndim > 1 else float(total)

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        return [*super()._columns(), ("nis", self.nis), ("loglik", self.logliks)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Estimates):
    """The states and the observations after the last step."""

    observations: Array
    """Of shape (steps, m)."""
    observation_covariance: Array
    """H P H' + R, of shape (steps, m, m)."""

    @property
    def observation_sd(self) -> Array:
        """The standard deviations of the observations, of shape (steps, m)."""
        return _root(np.diagonal(self.observation_covariance, axis1=-2, axis2=-1))

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        states = self._labels.states
        names = [
            f"{name}_observed" if name in states else name for name in self._labels.observations
        ]
        own = _named(names, self.observations) + _named(names, self.observation_sd, "_sd")
        return super()._columns() + own
