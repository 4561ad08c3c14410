"""The options that every way of running a model takes."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

from ._arrays import count

Path: TypeAlias = str | os.PathLike[str]


class MethodOptions(TypedDict, total=False):
    """How a nonlinear model is filtered."""

    method: Literal["ekf", "ukf", "enkf"]
    members: int
    inflation: float
    localisation: float
    seed: int


class Options(MethodOptions, total=False):
    """Further keywords of the methods of `Model`.

    u
        The inputs, of shape (steps, p) or (series, steps, p).
    columns
        A dict or DataFrame with the other columns that the model reads, such as its time.
    method
        "ekf", "ukf" or "enkf". The last takes `members`, `inflation` and `localisation`.
    seed
        For a simulation, an ensemble or stochastic rounding; 0 by default.
    fused
        Whether a*b + c is rounded once. By default it is if the processor can, but not for `export`.
    """

    u: Any
    columns: Any
    fused: bool


def settings(
    options: Mapping[str, Any],
    form: Path = "sqrt",
    precision: str = "f64",
    check: str = "off",
    known: frozenset[str] = Options.__optional_keys__,
) -> dict[str, Any]:
    """Return them as the compiled module reads them."""
    for name in options.keys() - known:
        raise TypeError(f"unexpected keyword argument {name!r}")
    method = options.get("method", "ekf")
    for name, value in ("precision", precision), ("check", check), ("method", method):
        if not isinstance(value, str):
            raise TypeError(f"{name} must be given by its name, not as {value!r}")
    return {
        "form": os.fspath(form),
        "precision": precision,
        "check": check,
        "method": method,
        "members": count("members", options["members"]) if "members" in options else None,
        "inflation": options.get("inflation"),
        "localisation": options.get("localisation"),
        "seed": count("seed", options.get("seed", 0), most=2**64 - 1),
        "fused": options.get("fused"),
    }


def names(given: Path | Sequence[Path]) -> list[str]:
    """Return a list of forms or precisions, which may be one text with commas."""
    if isinstance(given, str):
        return given.split(",")
    return [os.fspath(one) for one in ([given] if isinstance(given, os.PathLike) else given)]


def gate_share(gate: float | bool | None) -> float | None:
    """Return the share of good steps that a gate lets through, if there is one."""
    if isinstance(gate, bool | np.bool_):
        return 0.9999 if gate else None
    return None if gate is None else float(gate)
