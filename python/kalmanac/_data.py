"""All the data of a call, gathered for the library, which decides what each column is for."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Array, real, shape_error
from ._columns import cells, columns_of, from_index, index_of, is_table, times
from ._dates import check_spacing, dates_of
from ._definition import Definition
from ._messages import warn
from ._simulation import Simulation
from .errors import InputError, ShapeError

_COLUMNS = "for one series of column vectors, pass np.asarray(y)[..., 0]"


@dataclass(frozen=True)
class Data:
    """The rows of one series, or of several."""

    frame: _native.Frame
    series: tuple[int, ...]
    """The first axis of the results, if they have one for the series."""
    steps: int
    """Those that are observed."""
    index: Any
    columns: dict[str, NDArray[Any]]
    """Those that the model reads, apart from `observations`."""
    observations: Array
    """They are empty unless they came as an array."""

    def named(self, names: Sequence[str]) -> dict[str, NDArray[Any]]:
        """Return the dates and columns of one series, where the observations have these `names`."""
        given = zip(names, self.observations.T, strict=True) if self.observations.size else ()
        columns = {**dict(given), **self.columns}
        is_dated = str(getattr(self.index, "dtype", "")).startswith(("datetime", "period"))
        if is_dated and all(array.dtype.kind != "M" for array in columns.values()):
            name = str(self.index.name or "date")
            if name.lower() not in map(str.lower, columns):
                return {name: times(name, self.index), **columns}
        return columns

    @contextmanager
    def read(self) -> Iterator[_native.Frame]:
        """Lend the frame, and then give the warnings that reading it has raised."""
        try:
            yield self.frame
        finally:
            for warning in self.frame.take_warnings():
                warn(warning)


def _observations(y: Any, m: int) -> Array:
    if isinstance(y, str | os.PathLike):
        columns_of("y", y)
    array = real("y", y)
    if array.ndim == 1 and m == 1:
        array = array[:, np.newaxis]
    if array.ndim not in (2, 3) or array.shape[-1] != m or array.size == 0:
        error = shape_error("y", f"(steps, {m}) or (series, steps, {m})", real("y", y).shape)
        raise ShapeError(f"{error}; {_COLUMNS}") if array.shape[1:] == (m, 1) else error
    if array.shape[1:] == (1, 1) and len(array) > 1:
        warn(f"y has shape {array.shape}, which is {len(array)} series of one step; {_COLUMNS}")
    return array


def _beside(model: _native.Model, options: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The columns of `columns=` and `u=`."""
    found, u, p = columns_of("columns", options.get("columns")), options.get("u"), len(model.inputs)
    if u is None:
        return found
    if p == 0:
        raise InputError("u is given, but the model has no B")
    if is_table(u) and set(model.inputs) <= dict(columns_of("u", u)).keys():
        return found + columns_of("u", u)
    array = real("u", u)
    if array.ndim == 1 and p == 1:
        array = array[:, np.newaxis]
    if array.ndim not in (2, 3) or array.shape[-1] != p:
        raise shape_error("u", f"(steps, {p})", array.shape)
    return found + list(zip(model.inputs, np.moveaxis(array, -1, 0), strict=True))


def length(definition: Definition, options: Mapping[str, Any]) -> int | None:
    """Return the number of steps that the columns or the matrices have, if there are any."""
    beside = [values for _, values in _beside(definition.native, options)]
    return next((len(values) for values in [*beside, *definition.varying.values()]), None)


def gather(
    definition: Definition,
    y: Any,
    options: Mapping[str, Any],
    *,
    steps: int = 0,
    future: Any = None,
) -> Data:
    """Return the rows of `y` and then of `steps` more. Without `y`, they only drive the model."""
    model = definition.native
    table, beside = [], _beside(model, options)
    if isinstance(y, Simulation):
        given = dict(beside)
        y, beside = y.observations, [*{**y.columns, **given}.items()]
    observations: Array = np.empty(0)
    series: tuple[int, ...] = ()
    observed = 0
    if is_table(y):
        table = columns_of("y", y)
        observed = len(table[0][1]) if table else 0
        if observed == 0:
            raise InputError("y has no rows")
    elif y is not None:
        observations = _observations(y, len(model.observations))
        series, observed = observations.shape[:-2], observations.shape[-2]

    total = observed + steps
    for key, array in definition.varying.items():
        if len(array) != total:
            error = shape_error(key, (total, *array.shape[1:]), array.shape)
            which = ", of the data and then of the forecast" if observed and steps else ""
            raise ShapeError(f"{error}: it needs a matrix for each step{which}")
    names = model.observations if observations.size else []
    columns = [*table, *beside]
    index = index_of(y) if y is not None else index_of(options.get("columns"))
    columns += from_index(index, model.time, names + [header for header, _ in columns])
    # A table that was saved with a model has such columns too, but this model's own count.
    own = definition.columns()
    columns = [("" if header in own else header, values) for header, values in columns]
    columns += own.items()
    headers, width = names + [header for header, _ in columns], len(table) or None
    used, time = _native.used_columns(model, headers, width, len(names), y is not None)

    later = dict(columns_of("future", future))
    later |= from_index(index_of(future), model.time, list(later))
    arrays: dict[int, NDArray[Any]] = {}
    for place in sorted({*used, *([] if time is None else [time])} - {*range(len(names))}):
        header, values = columns[place - len(names)]
        convert, name = times if place == time else real, f"the column {header!r}"
        array = convert(name, values)
        shapes = [(*first, count) for first in ((), series) for count in (observed or total, total)]
        if array.shape not in (shapes[:2] if place == time else shapes):
            raise shape_error(name, shapes[0], array.shape)
        if header in later and array.shape[-1] < total:
            more = convert(f"{name} of future", later[header])
            if more.ndim != 1 or len(more) < steps:
                raise shape_error(f"{name} of future", (steps,), more.shape)
            more = np.broadcast_to(more[:steps], (*array.shape[:-1], steps))
            array = np.concatenate([array, more], axis=-1)
        arrays[place] = array

    if y is not None and not model.uses_time:
        dates = dates_of(index) if time is None else arrays[time]
        if dates is not None and dates.dtype.kind == "M":
            check_spacing(dates)

    rows = total if future is not None else observed or total
    rows = max([rows, *(array.shape[-1] for array in arrays.values())])
    if time in arrays and len(arrays[time]) < rows:
        raise InputError(f"the forecast needs its times: give {headers[time]!r} in future=")
    native: list[Any] = [None] * len(columns)
    for place, array in arrays.items():
        is_time = place == time
        native[place - len(names)] = (
            cells(headers[place], array) if is_time else _padded(array, rows, -1)
        )
    observations = _padded(observations, rows, -2) if names else observations
    frame = _native.Frame((series[0] if series else 1, rows), headers, width, observations, native)
    return Data(
        frame,
        series,
        observed,
        index,
        {headers[i]: array for i, array in arrays.items()},
        observations,
    )


def _padded(array: Array, rows: int, axis: int) -> Array:
    widths = [(0, 0)] * array.ndim
    widths[axis] = (0, rows - array.shape[axis])
    return (
        np.pad(array, widths, constant_values=np.nan)
        if widths[axis][1]
        else np.ascontiguousarray(array)
    )


def one_series(definition: Definition, y: Any, options: Mapping[str, Any], what: str) -> Data:
    """Return the rows of `y` for a study, which takes no more than one series."""
    if y is None:
        raise TypeError(f"{what} needs y")
    data, m = gather(definition, y, options), len(definition.native.observations)
    if data.series:
        error = shape_error("y", f"(steps, {m})", (*data.series, data.steps, m))
        raise ShapeError(f"{error}: {what} takes one series")
    return data
