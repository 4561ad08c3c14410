"""The rows of a study: data, or else a simulation."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from . import _native
from ._data import one_series
from ._definition import Definition
from ._running import driver
from .errors import InputError


@contextmanager
def source(
    definition: Definition,
    y: Any,
    options: Mapping[str, Any],
    what: str,
    steps: int | None = None,
    default: int | None = None,
) -> Iterator[tuple[_native.Frame | None, bool, int]]:
    """Lend the frame, whether it has the observations, and the steps. No `default` means no simulation."""
    if y is not None and steps is not None:
        raise InputError("steps is the length of a simulation, so it cannot go with y")
    if y is not None or default is None:
        observed = one_series(definition, y, options, what)
        with observed.read() as frame:
            yield frame, True, observed.steps
        return
    data, steps = driver(definition, options, steps, default)
    if data is None:
        yield None, False, steps
        return
    with data.read() as frame:
        yield frame, False, steps
