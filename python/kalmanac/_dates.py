"""The dates of a table: what they say of its rows, and those that come next."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._messages import warn

_DAY = np.timedelta64(1, "D")


def check_spacing(dates: NDArray[Any]) -> None:
    """Warn of dates that are not one step apart, as a model without dt takes them to be."""
    gaps = np.diff(dates.astype(np.promote_types(dates.dtype, "M8[s]")))
    if gaps.size == 0 or np.isnat(dates).any():
        return
    if (gaps < np.timedelta64(0, "s")).any():
        warn("the dates are not in order, and the rows are taken as they stand: sort them first")
        return
    usual, longest = np.sort(gaps)[(len(gaps) - 1) // 2], int(gaps.argmax())
    # Months differ by a tenth, and working days skip long weekends.
    if gaps[longest] > (5 * _DAY if usual == _DAY else usual * 3 / 2):
        before, after = np.datetime_as_string(dates[longest : longest + 2], unit="auto")
        warn(
            f"the dates jump from {before} to {after}, but the model does not use dt, so that is "
            "one step: keep a row of NaN for each step that is missing"
        )


def dates_of(index: Any) -> NDArray[Any] | None:
    """Return those of an index, unless it has none or is known to be regular."""
    if str(getattr(index, "dtype", "")).startswith("period"):
        index = index.to_timestamp()
    if index is None or index.dtype.kind != "M" or getattr(index.freq, "n", 0) > 0:
        return None
    return np.asarray(index.tz_localize(None))


def continued(index: Any, steps: int) -> Any:
    """Return the labels after those of `index`, if they are evenly spaced."""
    if index is None:
        return None
    pandas = sys.modules["pandas"]
    if isinstance(index, pandas.PeriodIndex):
        return pandas.period_range(index[-1] + 1, periods=steps, name=index.name)
    if isinstance(index, pandas.DatetimeIndex):
        frequency = index.freq or pandas.DatetimeIndex(index, freq="infer").freq
        if frequency is not None:
            dates = pandas.date_range(index[-1], periods=steps + 1, freq=frequency, name=index.name)
            return dates[1:]
    elif index.dtype.kind in "ium" and len(gaps := np.unique(np.diff(index))) == 1:
        return pandas.Index(
            np.asarray(index)[-1] + gaps[0] * np.arange(1, steps + 1), name=index.name
        )
    return None


def dated(table: Any, index: Any, time: str | None) -> Any:
    """Return the time column of a DataFrame as its index, if it has dates and `index` only counts."""
    if index is None or not isinstance(index, sys.modules["pandas"].RangeIndex):
        return index
    column = table[time] if time in getattr(table, "columns", ()) else None
    is_dated = column is not None and column.ndim == 1 and column.dtype.kind == "M"
    return sys.modules["pandas"].DatetimeIndex(column) if is_dated else index
