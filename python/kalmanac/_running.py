"""Filtering, smoothing, forecasting and simulating: NumPy makes the arrays, and Rust fills them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, count
from ._columns import columns_of, index_of
from ._data import Data, gather, length
from ._dates import continued, dated
from ._definition import Definition
from ._estimates import Estimates, Filtered, Forecast, Labels
from ._options import gate_share
from ._options import settings as read_settings
from ._simulation import Simulation
from .errors import BreakdownError, InputError


class Job:
    """One run over `data`, with room for `steps` estimates."""

    def __init__(
        self,
        model: _native.Model,
        settings: dict[str, Any],
        data: Data,
        task: dict[str, Any],
        *,
        steps: int,
        covariance: bool,
        extra: int = 0,
    ) -> None:
        self.model, self.settings, self.data, self.task = model, settings, data, task
        self.shares = bool(data.series) and _native.shares_covariance(
            model, settings, data.frame, task
        )
        self.shape, n = (*data.series, steps), len(model.error_states)
        own = (steps,) if self.shares else self.shape
        self.mean = np.empty((*self.shape, len(model.states)))
        self.covariance = np.empty((*own, n, n)) if covariance else None
        self.variance = None if covariance else np.empty((*own, n))
        self.nis, self.logliks = (np.empty(self.shape if "adapts" in task else 0) for _ in range(2))
        self.extra = np.empty((*self.shape, extra))

    def run(self) -> None:
        """Fill the arrays."""
        spreads = [np.empty(0) if one is None else one for one in (self.covariance, self.variance)]
        targets = [self.mean, *spreads, self.nis, self.logliks, self.extra]
        with self.data.read() as frame:
            _native.estimate(self.model, self.settings, frame, self.task, targets, self.shares)

    def fields(self, rows: Any, part: slice = slice(None)) -> dict[str, Any]:
        """Return those of every kind of `Estimates`, with a `part` of the first axis."""

        def spread(array: Array, rank: int) -> Array:
            shape = (*self.shape, *array.shape[-rank:])
            return np.broadcast_to(array, shape) if self.shares else array[part]

        covariance = None if self.covariance is None else spread(self.covariance, 2)
        if covariance is not None:
            variance = np.diagonal(covariance, axis1=-2, axis2=-1)
        elif self.variance is not None:
            variance = spread(self.variance, 1)
        labels = Labels(self.model.states, self.model.error_states, self.model.observations, rows)
        return {
            "mean": self.mean[part],
            "variance": variance,
            "_covariance": covariance,
            "_labels": labels,
        }


def _required(y: Any) -> Any:
    if y is None:
        raise TypeError("y must hold the observations, not None")
    return y


def filtered(
    definition: Definition,
    y: Any,
    settings: dict[str, Any],
    options: Mapping[str, Any],
    *,
    covariance: bool,
    predicted: bool,
    adapt: str | None,
    memory: float | None,
    gate: float | bool | None,
) -> Filtered:
    """See `Model.filter`."""
    if adapt not in (None, "q", "r", "qr"):
        raise InputError(f'adapt must be "q", "r" or "qr", not {adapt!r}')
    if memory is not None and adapt is None:
        raise InputError("memory needs adapt")
    share = gate_share(gate)
    adapts = ("q" in (adapt or ""), "r" in (adapt or ""))
    task = {"predicted": bool(predicted), "adapts": adapts, "memory": memory, "gate": share}
    model, data = definition.native, gather(definition, _required(y), options)
    w, m = (model.noise_count, len(model.observations)) if adapt else (0, 0)
    extra = w * w + m * m + (share is not None)
    job = Job(model, settings, data, task, steps=data.steps, covariance=covariance, extra=extra)

    def result(part: slice) -> Filtered:
        more = job.extra[part]
        return Filtered(
            **job.fields(data.index, part),
            nis=job.nis[part],
            logliks=job.logliks[part],
            rejected=None if share is None else more[..., -1] == 1,
            Q=more[..., : w * w].reshape(*more.shape[:-1], w, w) if adapt else None,
            R=more[..., w * w : w * w + m * m].reshape(*more.shape[:-1], m, m) if adapt else None,
        )

    try:
        job.run()
    except BreakdownError as error:
        error.partial = None if data.series else result(slice(max(error.step - 1, 0)))
        raise
    return result(slice(None))


def smoothed(
    definition: Definition,
    y: Any,
    settings: dict[str, Any],
    options: Mapping[str, Any],
    *,
    covariance: bool,
    lag: int | None,
    gate: float | bool | None,
) -> Estimates:
    """See `Model.smooth`."""
    task = {"lag": None if lag is None else count("lag", lag), "gate": gate_share(gate)}
    data = gather(definition, _required(y), options)
    model, extra = definition.native, int(task["gate"] is not None)
    job = Job(model, settings, data, task, steps=data.steps, covariance=covariance, extra=extra)
    job.run()
    return Estimates(**job.fields(data.index), rejected=job.extra[..., 0] == 1 if extra else None)


def forecast(
    definition: Definition,
    y: Any,
    settings: dict[str, Any],
    options: Mapping[str, Any],
    *,
    covariance: bool,
    steps: int | None,
    future: Any,
    dt: float | None,
    gate: float | bool | None,
) -> Forecast:
    """See `Model.forecast`."""
    model, later = definition.native, columns_of("future", future)
    if steps is None and future is None:
        raise TypeError("forecast needs the data, and steps or future: forecast(y, steps=10)")
    if dt is not None and (future is not None or model.time is None or not 0 < dt < np.inf):
        raise InputError("dt must be positive, and needs a model with a time and no future=")
    steps = count("steps", len(later[0][1] if later else future) if steps is None else steps, 1)
    data, m = (
        gather(definition, _required(y), options, steps=steps, future=future),
        len(model.observations),
    )
    task = {"observed": data.steps, "steps": steps, "dt": dt, "gate": gate_share(gate)}
    job = Job(model, settings, data, task, steps=steps, covariance=covariance, extra=m + m * m)
    job.run()
    if future is not None:
        rows = dated(future, index_of(future), model.time)
    else:
        rows = continued(dated(y, data.index, model.time), steps) if dt is None else None
    return Forecast(
        **job.fields(range(data.steps, data.steps + steps) if rows is None else rows),
        observations=job.extra[..., :m],
        observation_covariance=job.extra[..., m:].reshape(*job.shape, m, m),
    )


def driver(
    definition: Definition, options: Mapping[str, Any], steps: int | None, default: int | None
) -> tuple[Data | None, int]:
    """Return the rows that drive a simulation, if there are any, and its length."""
    available = length(definition, options)
    steps = next((one for one in (steps, available, default) if one is not None), None)
    steps = count("steps", steps, 1)
    return None if available is None else gather(definition, None, options, steps=steps), steps


def simulated(definition: Definition, steps: int | None, options: Mapping[str, Any]) -> Simulation:
    """See `Model.simulate`."""
    model, settings = definition.native, read_settings(options)
    data, steps = driver(definition, options, steps, None)
    x, y, t = (
        np.empty((steps, len(model.states))),
        np.empty((steps, len(model.observations))),
        np.empty(steps),
    )
    _native.simulate(model, settings, None if data is None else data.frame, [x, y, t])
    if data is not None:
        own = definition.columns()
        columns = {name: array.copy() for name, array in data.columns.items() if name not in own}
    else:
        columns = {} if model.time is None else {model.time: t}
    return Simulation(x, y, columns, (model.states, model.observations))
