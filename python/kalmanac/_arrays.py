"""Whatever users hold their numbers in, as arrays of float64."""

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, ShapeError

Array: TypeAlias = NDArray[np.float64]


def shape_error(name: str, expected: object, found: tuple[int, ...]) -> ShapeError:
    """Return the error for an array of the wrong shape."""
    return ShapeError(f"{name} must have shape {expected}, but has {found}")


def real(name: str, values: Any) -> Array:
    """Return `values` in C's order, with NaN for whatever is masked, None or NA."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.flags.carray:
        return values
    if isinstance(values, np.ma.MaskedArray):
        shown = values.filled(0) if values.dtype == object else values.data
        return np.asarray(
            np.where(np.ma.getmaskarray(values), np.nan, real(name, shown)), order="C"
        )
    if hasattr(values, "toarray"):
        values = values.toarray()
    if isinstance(values, list | tuple):
        values = _with_gaps(name, values)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ShapeError(f"{name} has rows of different lengths") from error
    if array.dtype == object:
        array = _from_objects(name, array)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, but its dtype is {array.dtype}")
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def _with_gaps(name: str, rows: list[Any] | tuple[Any, ...]) -> Any:
    """NumPy would drop the masks of rows, and refuse None in place of one."""
    kinds = set(map(type, rows))
    if not any(issubclass(kind, np.ma.MaskedArray | list | tuple | None) for kind in kinds):
        return rows
    if kinds <= {list, tuple} and all(type(x) in (float, int) for row in rows for x in row):
        return rows
    arrays = [None if row is None else real(name, row) for row in rows]
    shape = next((array.shape for array in arrays if array is not None), ())
    return [np.full(shape, np.nan) if array is None else array for array in arrays]


def _from_objects(name: str, array: NDArray[Any]) -> Array:
    absent = getattr(sys.modules.get("pandas"), "NA", None)

    def number(item: Any) -> float:
        if item is None or item is absent:
            return np.nan
        if isinstance(item, str | bytes | complex) or not hasattr(item, "__float__"):
            raise TypeError(f"{name} must hold real numbers, but has {item!r}")
        return float(item)

    return np.array([number(item) for item in array.flat]).reshape(array.shape)


def vector(name: str, values: Any, length: int) -> Array:
    """Return `values` with the shape (length,). None is all missing."""
    if values is None:
        return np.full(length, np.nan)
    array = real(name, values)
    if array.shape != (length,) and not (array.ndim == 0 and length == 1):
        raise shape_error(name, (length,), array.shape)
    return array.reshape(length)


def frozen(array: Array) -> Array:
    """Return a copy that was made for the caller, so that an edit to it raises and is not lost."""
    array.flags.writeable = False
    return array


def count(name: str, value: Any, least: int = 0, most: int = 2**63 - 1) -> int:
    """Return an argument that must be a whole number."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= value <= most:
        bound = f"at least {least}" if value < least else f"at most {most}"
        raise InputError(f"{name} must be {bound}, not {value}")
    return int(value)
