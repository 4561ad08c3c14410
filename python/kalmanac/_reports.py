"""The results of the studies. Each has the fields of its command's JSON, and prints as its table."""

import html
import json
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._arrays import Array, frozen
from ._messages import reworded

if TYPE_CHECKING:
    import pandas

    from ._model import Model


def _wrapped(value: Any) -> Any:
    if isinstance(value, dict):
        return Record(value)
    return tuple(map(_wrapped, value)) if isinstance(value, list) else value


class Record(Mapping[str, Any]):
    """A read-only object of JSON, whose fields are both items and attributes."""

    __slots__ = ("_fields",)

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields

    def __getitem__(self, name: str) -> Any:
        return _wrapped(self._fields[name])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._fields:
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __repr__(self) -> str:
        return f"Record({self._fields!r})"

    def to_dict(self) -> dict[str, Any]:
        """Return a copy, as plain dicts and lists."""
        copy: dict[str, Any] = json.loads(json.dumps(self._fields))
        return copy


class Report(Record):
    """The whole result of a study."""

    __slots__ = ("_html", "_text")

    def __init__(self, fields: str, text: str, page: str | None = None) -> None:
        super().__init__(json.loads(fields))
        self._text = reworded(text).rstrip()
        self._html = f"<pre>{html.escape(self._text)}</pre>" if page is None else page

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return self._html

    def _table(self, name: str) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.to_dict()[name])


class Recommendation(NamedTuple):
    """A form and a precision, as `filter` and `export` take them."""

    form: str
    precision: str


class Comparison(Report):
    """Every form in every precision, measured against a double-double reference.

    A notebook shows it as its table and figures. If they were asked for, it also has `min_bits`,
    `fixed_point` and `sweep`.
    """

    __slots__ = ("_form",)

    def __init__(self, fields: str, text: str, page: str, form: str | None) -> None:
        super().__init__(fields, text, reworded(page))
        self._form = form

    @property
    def recommendation(self) -> Recommendation | None:
        """The narrowest precision that suffices, with its cheapest form, or None if none does."""
        return Recommendation(self._form, self["recommendation"].precision) if self._form else None

    @property
    def results(self) -> tuple[Record, ...]:
        """One for each precision and form, with its `status`, digits and `reason`.

        With `explain`, one that falls short also has `blame` and `cures`.
        """
        return tuple(self["results"])

    def result(self, form: str, precision: str) -> Record:
        """Return that of one form in one precision."""
        for one in self.results:
            if (one.form, one.precision) == (form, precision):
                return one
        raise KeyError(f"{form} in {precision} was not compared")

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a row for each result."""
        return self._table("results")


class Consistency(Report):
    """Whether a filter's errors are as large as it says.

    Each test, such as `nis` or `whiteness`, has a `value`, its `lower` and `upper` bounds and
    `["pass"]`. It is None where it does not apply.
    """

    __slots__ = ()

    @property
    def consistent(self) -> bool:
        """Whether every test passed. So is the truth of the result itself."""
        return bool(self["consistent"])

    def __bool__(self) -> bool:
        return self.consistent


class SteadyState(Report):
    """The solution of the Riccati equation, with its `residual` and `spectral_radius`."""

    __slots__ = ()

    def _array(self, name: str) -> Array:
        return frozen(np.array(self._fields[name], dtype=np.float64))

    @property
    def predicted_covariance(self) -> Array:
        """P(k|k-1), of shape (n, n)."""
        return self._array("predicted_covariance")

    @property
    def filtered_covariance(self) -> Array:
        """P(k|k), of shape (n, n)."""
        return self._array("filtered_covariance")

    @property
    def gain(self) -> Array:
        """K, of shape (n, m)."""
        return self._array("gain")

    @property
    def innovation_covariance(self) -> Array:
        """H P H' + R, of shape (m, m)."""
        return self._array("innovation_covariance")


class Export(Report):
    """A filter as C or Rust, with its `sparse_flops_per_step` and `filter_bytes`."""

    __slots__ = ("_files",)

    def __init__(self, fields: str, text: str, files: list[tuple[str, str]]) -> None:
        super().__init__(fields, text)
        self._files = dict(files)

    @property
    def files(self) -> Mapping[str, str]:
        """The text of each file, by its name."""
        return MappingProxyType(self._files)


class Verification(Report):
    """The verdicts on some claims."""

    __slots__ = ()

    def __init__(self, fields: str, text: str, figure: str | None) -> None:
        super().__init__(fields, text)
        self._html += figure or ""

    @property
    def claims(self) -> tuple[Record, ...]:
        """Each with its `id` and `verdict`. One that fails has `link` and `counterexample`."""
        return tuple(self["claims"])

    @property
    def holds(self) -> bool:
        """Whether no claim fails. So is the truth of the result itself."""
        return all(claim.verdict != "fails" for claim in self.claims)

    def __bool__(self) -> bool:
        return self.holds

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a row for each claim."""
        return self._table("claims")


class Fit(Report):
    """The most likely parameters. `boundary` names those at an end of their range."""

    __slots__ = ("_model",)

    def __init__(self, fields: str, text: str, start: "Model") -> None:
        super().__init__(fields, text)
        self._model = start.with_parameters(**self.parameters)

    @property
    def model(self) -> "Model":
        """The model with the best values."""
        return self._model

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of every parameter."""
        return MappingProxyType(self._fields["parameters"])

    @property
    def standard_errors(self) -> Mapping[str, float | None]:
        """Those of the free parameters. There is none on a boundary, or without a maximum."""
        return MappingProxyType(self._fields["standard_errors"])

    @property
    def loglik(self) -> float:
        """The log-likelihood at the best values."""
        return float(self["loglik"])

    @property
    def converged(self) -> bool:
        """Whether they are known to be a maximum. If not, `reason` says why."""
        return bool(self["converged"])
