"""The columns of a table, and their times."""

import os
import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import real
from .errors import InputError

_PLACES = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_DIGITS = re.compile(r"[12]\d{3}(0[1-9]|1[0-2])(\d\d){0,4}")


def is_table(data: Any) -> bool:
    """Return whether `data` has named columns."""
    is_structured = isinstance(data, np.ndarray) and data.dtype.names is not None
    return isinstance(data, Mapping) or hasattr(data, "columns") or is_structured


def columns_of(name: str, table: Any) -> list[tuple[str, Any]]:
    """Return each header with its column."""
    if table is None:
        return []
    if isinstance(table, str | os.PathLike):
        raise TypeError(f"{name} must be in memory; read the file with pandas.read_csv")
    if not is_table(table):
        raise TypeError(f"{name} must be a dict or a DataFrame, not {type(table).__name__}")
    if hasattr(table, "items"):
        return [(str(header), values) for header, values in table.items()]
    headers = table.dtype.names if isinstance(table, np.ndarray) else table.columns
    return [(str(header), table[header]) for header in headers]


def index_of(data: Any) -> Any:
    """Return the index of a DataFrame or Series, or else None."""
    pandas = sys.modules.get("pandas")
    return data.index if pandas and isinstance(data, pandas.DataFrame | pandas.Series) else None


def from_index(index: Any, time: str | None, headers: list[str]) -> list[tuple[str, Any]]:
    """Return the named levels of an index as columns. Dates stand in for a time that is absent."""
    if index is None:
        return []
    taken = {header.strip().lower() for header in headers}
    levels = [(str(name), i) for i, name in enumerate(index.names) if name is not None]
    found = [(name, index.get_level_values(i)) for name, i in levels if name.lower() not in taken]
    taken |= {name.lower() for name, _ in found}
    is_dated = index.dtype.kind in "mM" or str(index.dtype).startswith("period")
    if time is not None and time.lower() not in taken and is_dated:
        found.append((time, index))
    return found


def times(name: str, values: Any) -> NDArray[Any]:
    """Return a time column as numbers, NumPy's dates or text."""
    dtype = getattr(values, "dtype", None)
    if str(dtype).startswith("period"):
        values = sys.modules["pandas"].PeriodIndex(values).to_timestamp()
    elif getattr(dtype, "tz", None) is not None:
        values = sys.modules["pandas"].DatetimeIndex(values).tz_convert(None)
    array = np.asarray(values)
    if np.ma.is_masked(values) or array.dtype.kind in "bf":
        return real(name, values)
    return array.astype(str) if array.dtype.kind not in "iumM" else array


def cells(name: str, array: NDArray[Any]) -> Any:
    """Return `times` as the compiled module reads them. Dates count seconds from the first."""
    if array.dtype.kind == "U":
        return array.tolist()
    # As text they are judged as in a file, where 20240131 is a date.
    if array.dtype.kind in "iu" and _DIGITS.fullmatch(str(array[0])):
        return array.astype(str).tolist()
    if array.dtype.kind in "iu":
        return (array.astype(np.int64), 0) if array.max() < 2**63 else array.astype(str).tolist()
    if array.dtype.kind not in "mM":
        return real(name, array)
    for step in np.flatnonzero(np.isnat(array))[:1]:
        raise InputError(f"{name} is NaT at step {step + 1}, and every step needs a time")
    unit = np.datetime_data(array.dtype)[0]
    unit = unit if unit in _PLACES else "ns" if unit in ("ps", "fs", "as") else "s"
    ticks = array.astype(f"{array.dtype.kind}8[{unit}]").astype(np.int64)
    return ticks - ticks[0] * (array.dtype.kind == "M"), _PLACES[unit]
