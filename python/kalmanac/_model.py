"""A model, and all that can be done with it."""

import os
import pathlib
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, Self, Unpack

from . import _files, _native, _peers, _running
from ._arrays import Array, count, frozen
from ._data import one_series
from ._definition import Definition
from ._estimates import Estimates, Filtered, Forecast
from ._messages import of_arguments, warn
from ._options import Options, Path, gate_share, names, settings
from ._reports import Comparison, Consistency, Export, Fit, SteadyState
from ._simulation import Simulation
from ._source import source
from ._toml import VECTORS, document
from .errors import InputError


class Model:
    """A state-space model, which does not change once it is made.

        x[k] = F x[k-1] + B u[k] + c + G w[k]      w ~ N(0, Q)
        y[k] = H x[k] + d + v[k]                   v ~ N(0, R)

    The keywords are the keys of a model file. It needs F, Q, H, R and P0, or what stands in for
    them: `f` and `h` for a nonlinear model, and `A` and `Qc` in continuous time. A matrix is an
    array, a number, or an expression as text, and a list may mix the last two. A table such as
    `parameters` is a dict.

    >>> model = Model(F=[[1, 1], [0, 1]], G=[0.5, 1], Q="q", H=[1, 0], R=4, P0="diffuse",
    ...               states=["height", "climb"], parameters={"q": 0.1})
    >>> model.filter([1.0, 2.0, 3.0]).mean[-1].round(6)
    array([3., 1.])

    An array with a further axis in front gives a matrix for each step. F[i] leads to y[i].

    The methods take `y` of shape (steps, m), or a DataFrame, which is read by column name. NaN or a
    mask is a missing value. `filter`, `smooth` and `forecast` also take (series, steps, m).

    `form` is "standard", "symmetric", "joseph", "information", "sqrt", "ud", "srif", "steady" or a
    file of formulas. `precision` is "f32", "f64", "dd" or any other that the command takes. `check`
    holds a run to a double-double reference, and gives a `RoundOffWarning` if it is spoilt: "auto"
    samples a large job, "full" checks every step, and "off" none. `Options` has the other keywords.
    """

    __slots__ = ("_definition", "_stem")
    _definition: Definition
    _stem: str

    def __init__(self, **keys: Any) -> None:
        text, varying = document({key: value for key, value in keys.items() if value is not None})
        try:
            native = _native.Model.from_toml(text)
        except InputError as error:
            raise of_arguments(error) from None
        self._definition, self._stem = Definition(native, varying), "kalman"

    @classmethod
    def _of(cls, definition: Definition, stem: str = "kalman") -> Self:
        model = cls.__new__(cls)
        model._definition, model._stem = definition, stem
        return model

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a model file."""
        os.stat(path)
        return cls._of(Definition(_native.Model.from_file(path)), pathlib.Path(path).stem)

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """Read the text of a model file."""
        return cls._of(Definition(_native.Model.from_toml(text)))

    @classmethod
    def from_filterpy(cls, kf: Any, *, update_first: bool = False) -> Self:
        """Copy FilterPy's `KalmanFilter`, with its present x and P as the prior.

        A step predicts first, as in `batch_filter`, unless `update_first`. If it has a B, pass
        the inputs as `u`. FilterPy's own arithmetic is that of the "joseph" form.
        """
        return cls(**_peers.filterpy_keys(kf, update_first))

    @classmethod
    def from_statsmodels(cls, results: Any) -> Self:
        """Copy the state-space model of statsmodels' results, at their parameters.

        It gives the same estimate at each step. Matrices that vary, as those of `exog` do, hold
        only for the steps of those results. It warns if the copy gives another likelihood.
        """
        return _peers.from_statsmodels(cls, results)

    def to_toml(self) -> str:
        """Return the text of its model file."""
        return self._definition.native.to_toml()

    def save(
        self, path: Path, *, data: Path | None = None, y: Any = None, **options: Unpack[Options]
    ) -> None:
        """Write a model file, and to `data` a CSV file of `y` with the other columns that it reads.

        Arrays that vary with the step become columns, so a model that has any needs `data`.
        """
        settings(options)
        if data is None and (y is not None or self._definition.columns()):
            what = (
                "y" if y is not None else f"{' and '.join(self._definition.varying)}, which varies,"
            )
            raise InputError(f'{what} needs a data file: save(path, data="data.csv", y=y)')
        if data is not None:
            if os.path.realpath(data) == os.path.realpath(path):
                raise InputError("the model and the data need two files")
            columns = one_series(self._definition, y, options, "save").named(self.observations)
            _files.write(pathlib.Path(data), _files.table(columns))
        _files.write(pathlib.Path(path), self.to_toml())

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.to_toml(), self._definition.varying, self._stem)

    def __repr__(self) -> str:
        sizes = f"n={len(self.states)}, m={len(self.observations)}"
        return f"<Model: {sizes}{''.join(f', {name}={value:g}' for name, value in self.parameters.items())}>"

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the entries of x."""
        return tuple(self._definition.native.states)

    @property
    def observations(self) -> tuple[str, ...]:
        """The names of the entries of y, which are its columns in a DataFrame."""
        return tuple(self._definition.native.observations)

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of each parameter. `with_parameters` gives a model with others."""
        return MappingProxyType(dict(self._definition.native.parameters))

    def with_parameters(self, /, **values: float) -> Self:
        """Return a copy with these values of its parameters."""
        native = self._definition.native.with_parameters(list(values.items()))
        return self._of(Definition(native, self._definition.varying), self._stem)

    def matrix(self, key: str) -> Array:
        """Return a matrix such as "F" or "P0", read-only, with its expressions evaluated."""
        if key in self._definition.varying:
            return frozen(self._definition.varying[key].view())
        array = self._definition.native.matrix(key)
        if array is None:
            raise InputError(f"{key} depends on the data")
        return frozen(array[:, 0] if key in VECTORS else array)

    def filter(
        self,
        y: Any,
        *,
        form: Path = "sqrt",
        precision: str = "f64",
        check: Literal["auto", "full", "off"] = "auto",
        covariance: bool = True,
        predicted: bool = False,
        gate: float | bool | None = None,
        adapt: Literal["q", "r", "qr"] | None = None,
        memory: float | None = None,
        **options: Unpack[Options],
    ) -> Filtered:
        """Estimate the state at each step from the data so far.

        `covariance=False` keeps only the variances. `predicted` gives the estimates before each
        update. `gate` rejects a step whose NIS is beyond that quantile, or 0.9999 for True. `adapt`
        re-estimates the variances of Q, R or both, from about the last `memory` steps.
        """
        chosen = settings(options, form, precision, check)
        return _running.filtered(
            self._definition,
            y,
            chosen,
            options,
            covariance=covariance,
            predicted=predicted,
            adapt=adapt,
            memory=memory,
            gate=gate,
        )

    def smooth(
        self,
        y: Any,
        *,
        form: Path = "sqrt",
        precision: str = "f64",
        check: Literal["auto", "full", "off"] = "auto",
        covariance: bool = True,
        lag: int | None = None,
        gate: float | bool | None = None,
        **options: Unpack[Options],
    ) -> Estimates:
        """Estimate the state at each step from all the data, or from `lag` steps beyond it.

        `gate` leaves out the steps that it rejects in `filter`.
        """
        chosen = settings(options, form, precision, check)
        return _running.smoothed(
            self._definition, y, chosen, options, covariance=covariance, lag=lag, gate=gate
        )

    def forecast(
        self,
        y: Any,
        steps: int | None = None,
        *,
        future: Any = None,
        dt: float | None = None,
        gate: float | bool | None = None,
        form: Path = "sqrt",
        precision: str = "f64",
        check: Literal["auto", "full", "off"] = "auto",
        covariance: bool = True,
        **options: Unpack[Options],
    ) -> Forecast:
        """Estimate the states and observations for `steps` after the data.

        `future` is a table of the times, inputs and other columns of those steps. Without it they
        are `dt` apart, or as far as the data's are. Arrays that vary must cover them too. `gate`
        leaves out the steps that it rejects in `filter`.
        """
        chosen = settings(options, form, precision, check)
        return _running.forecast(
            self._definition,
            y,
            chosen,
            options,
            covariance=covariance,
            steps=steps,
            future=future,
            dt=dt,
            gate=gate,
        )

    def simulate(self, steps: int | None = None, **options: Unpack[Options]) -> Simulation:
        """Draw true states and observations. A `seed` always gives the same ones."""
        return _running.simulated(self._definition, steps, options)

    def fit(
        self,
        y: Any,
        *,
        free: str | Sequence[str] = (),
        gate: float | bool | None = None,
        form: Path = "sqrt",
        precision: str = "f64",
        check: Literal["auto", "full", "off"] = "auto",
        **options: Unpack[Options],
    ) -> Fit:
        """Find the parameters under which `y` is most likely: all of them, or those in `free`.

        It warns if the search does not converge. `gate` leaves out the steps that it rejects in
        `filter` at the best values, and `rejected` lists them, counting from 1.
        """
        chosen = settings(options, form, precision, check)
        with source(self._definition, y, options, "fit") as rows:
            found = _native.fit(
                self._definition.native, chosen, rows, names(free), gate_share(gate)
            )
        fit = Fit(*found, self)
        if not fit.converged:
            warn(f"the fit did not converge: {fit.reason}")
        return fit

    def steady(self) -> SteadyState:
        """Solve the Riccati equation for the steady covariance and gain."""
        return SteadyState(*_native.steady(self._definition.native))

    def compare(
        self,
        y: Any = None,
        *,
        forms: Path | Sequence[Path] = (),
        precisions: str | Sequence[str] = ("f32", "f64"),
        digits: float = 3,
        explain: bool = False,
        smooth: bool = False,
        lag: int | None = None,
        min_bits: bool = False,
        sweep: tuple[str, float, float] | None = None,
        points: int | None = None,
        steps: int | None = None,
        **options: Unpack[Options],
    ) -> Comparison:
        """Measure `forms`, by default all, in each precision, and recommend one that keeps `digits`.

        Without `y` it simulates `steps`, by default 1000. `explain` finds where the digits go, and
        tries cures. `smooth` measures the smoothers, with any `lag`. `min_bits` finds the narrowest
        significand that suffices. `sweep=("q", 1e-6, 1)` also compares at `points` values of a parameter.
        """
        if (lag is not None and not smooth) or (points is not None and sweep is None):
            raise InputError("lag needs smooth=True, and points needs sweep")
        if not names(precisions):
            raise InputError("precisions is empty")
        asked = {
            "forms": names(forms),
            "precisions": names(precisions),
            "digits": float(digits),
            "smooth": bool(smooth),
            "lag": None if lag is None else count("lag", lag),
            "min_bits": bool(min_bits),
            "explain": bool(explain),
            "sweep": None if sweep is None else tuple(sweep),
            "points": None if points is None else count("points", points),
        }
        chosen = settings(options)
        with source(self._definition, y, options, "compare", steps, 1000) as rows:
            return Comparison(*_native.compare(self._definition.native, chosen, rows, asked))

    def consistency(
        self,
        y: Any = None,
        *,
        form: Path = "sqrt",
        precision: str = "f64",
        false_alarm_rate: float = 0.01,
        truth: "Model | None" = None,
        runs: int | None = None,
        steps: int | None = None,
        **options: Unpack[Options],
    ) -> Consistency:
        """Test whether the filter's errors are as large as it says, on `y` or by Monte Carlo.

        Without `y` it simulates 1000 `runs` of 100 `steps`, of this model or of the `truth`.
        """
        if y is not None and (truth is not None or runs is not None):
            raise InputError("truth and runs are for a simulation, so they cannot go with y")
        simulated, chosen = (truth or self)._definition, settings(options, form, precision)
        if truth is not None and (simulated.varying or self._definition.varying):
            raise InputError("with a truth, give what varies as columns that both models read")
        runs = 1000 if runs is None else count("runs", runs)
        other = None if truth is None else simulated.native
        with source(simulated, y, options, "consistency", steps, 100) as rows:
            native = self._definition.native
            return Consistency(
                *_native.consistency(native, chosen, rows, other, runs, false_alarm_rate)
            )

    def export(
        self,
        folder: Path,
        y: Any = None,
        *,
        form: Path = "sqrt",
        precision: str = "f64",
        name: str | None = None,
        lang: Literal["c", "rust"] = "c",
        optimise: Literal["speed", "size"] = "speed",
        steps: int = 200,
        **options: Unpack[Options],
    ) -> Export:
        """Write the filter to `folder` as C or Rust, with a test of its results.

        The test replays up to `steps` of `y`, or of a simulation. Pass `fused` as it was when you compared.
        """
        if lang not in ("c", "rust") or optimise not in ("speed", "size"):
            raise InputError('lang must be "c" or "rust", and optimise "speed" or "size"')
        chosen, target = (
            settings({"fused": False, **options}, form, precision),
            pathlib.Path(folder),
        )
        words = {
            "form": chosen["form"],
            "precision": precision,
            "fused": chosen["fused"],
            "optimise": optimise,
        }
        shipment = {
            "name": name,
            "stem": self._stem,
            "folder": target,
            "is_rust": lang == "rust",
            "is_small": optimise == "size",
            "rows": count("steps", steps, 1, 100_000),
            "call": f"Model.export({', '.join(f'{key}={value!r}' for key, value in words.items())})",
        }
        with source(self._definition, y, options, "export", None, steps) as rows:
            exported = Export(*_native.export(self._definition.native, chosen, rows, shipment))
        _files.write_exported(target, exported.files)
        return exported


def _unpickled(text: str, varying: dict[str, Array], stem: str) -> Model:
    return Model._of(Definition(_native.Model.from_toml(text), varying), stem)
