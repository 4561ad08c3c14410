"""The text of a model file, from its keys."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import Array, frozen, real, shape_error
from .errors import ShapeError

VECTORS = ("c", "d", "x0")
SQUARES = ("F", "A", "Q", "Qc", "R", "P0")
_MATRICES = (*SQUARES, "B", "G", "H")


def column(key: str, place: tuple[int, ...]) -> str:
    """Return the name of the data column that holds an entry of a matrix that varies."""
    return "_".join(["step", key, *(str(i + 1) for i in place)])


def document(keys: Mapping[str, Any]) -> tuple[str, dict[str, Array]]:
    """Return the text, and the arrays that have an axis of time."""
    lines: list[str] = []
    tables: list[str] = []
    varying: dict[str, Array] = {}
    for key, value in keys.items():
        if key in VECTORS + _MATRICES:
            value = _matrix(key, value, varying)
        if key == "B" and "inputs" not in keys:
            lines += _pairs(key, {"inputs": [f"u{i + 1}" for i in range(_inputs(value, keys))]})
        if isinstance(value, Mapping) and key not in VECTORS + _MATRICES:
            tables += ["", f"[{_key(key)}]", *_pairs(key, value)]
        else:
            lines += _pairs(key, {key: value})
    lengths = {len(array) for array in varying.values()}
    if len(lengths) > 1:
        shapes = " and ".join(f"{key} has {array.shape}" for key, array in varying.items())
        raise ShapeError(f"matrices that vary must have the same number of steps, but {shapes}")
    return "\n".join([*lines, *tables, ""]), varying


def _inputs(b: Any, keys: Mapping[str, Any]) -> int:
    """The columns of B. A number stands for a square one, and an expression is taken for a column."""
    if isinstance(b, list):
        return len(b[0]) if b and isinstance(b[0], list) else 1
    if not isinstance(b, float):
        return 1
    sized = (np.asarray(keys.get(key), dtype=object) for key in ("F", "A", "x0", "P0", "H"))
    return next((one.shape[-1] for one in sized if one.ndim), 1)


def _matrix(key: str, value: Any, varying: dict[str, Array]) -> Any:
    if isinstance(value, str | Mapping):
        return value
    try:
        array = real(key, value)
    except (TypeError, ShapeError):
        # It has expressions, or else a fault that writing or reading it will name.
        if not isinstance(value, np.ndarray):
            return value
        # np.diag of text leaves its zeros empty.
        return (np.where(value == "", "0", value) if value.dtype.kind == "U" else value).tolist()
    rank = 1 if key in VECTORS else 2
    if key == "x0" and array.ndim > 1:
        raise shape_error(key, (array.size,), array.shape)
    if key in SQUARES and array.ndim == 1 and array.size > 1:
        error = shape_error(key, array.shape * 2, array.shape)
        raise ShapeError(f"{error}; use np.diag for a diagonal, or (steps, n, n) if it varies")
    if array.ndim > rank + (key != "P0") or array.size == 0:
        fixed, stepped = ("(n,)", "(steps, n)") if rank == 1 else ("(i, j)", "(steps, i, j)")
        raise shape_error(
            key, fixed if key in ("x0", "P0") else f"{fixed} or {stepped}", array.shape
        )
    if array.ndim > rank:
        varying[key] = frozen(array.copy())
        entries = array[0].astype(object)
        for place in np.argwhere((array != array[0]).any(axis=0)):
            entries[tuple(place)] = column(key, tuple(place))
        return entries.tolist()
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1] > 1
    if key in SQUARES and is_square and np.array_equal(array, np.diag(array.diagonal())):
        return {"diag": array.diagonal().tolist()}
    return array.tolist()


def _key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _quoted(str(name))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _pairs(key: str, table: Mapping[Any, Any]) -> list[str]:
    return [f"{_key(name)} = {_text(key, value)}" for name, value in table.items()]


def _text(key: str, value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, int | np.integer):
        return str(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(key, value)) + " }"
    if isinstance(value, np.ndarray):
        return _text(key, (real(key, value) if value.dtype.kind == "f" else value).tolist())
    if hasattr(value, "__iter__") and not isinstance(value, bytes | set | frozenset):
        items = [_text(key, item) for item in value]
        if len(items) > 1 and items[0].startswith("["):
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return "[" + ", ".join(items) + "]"
    if hasattr(value, "__float__") and not isinstance(value, complex | np.complexfloating):
        return _text(key, float(value))
    raise TypeError(f"{key} must hold real numbers or expressions as text, but has {value!r}")
