"""What can go wrong. `BreakdownError` blames the arithmetic, and the rest blame the input."""

from typing import Any


class KalmanacError(Exception):
    """The base of every error of this package."""

    series: int | None = None
    """The index of the series that met it, if there are several."""


class InputError(KalmanacError, ValueError):
    """A model, an option or the data are wrong. The message says where."""


class ShapeError(InputError):
    """An array has the wrong shape. The message gives both shapes."""


class UnsupportedError(KalmanacError, ValueError):
    """The form cannot represent this model, in any precision."""

    form: str
    step: int
    """The step that it could not take, from 1, or 0 for the start."""
    cause: str


class BreakdownError(KalmanacError, ArithmeticError):
    """Round-off or overflow left the form unable to go on."""

    form: str
    step: int
    """The step that it could not take, from 1, or 0 for the start."""
    cause: str
    partial: Any = None
    """From `Model.filter` of one series: the `Filtered` steps before that one."""


class NoSteadyStateError(KalmanacError, ValueError):
    """The Riccati equation has no stabilising solution."""


class KalmanacWarning(UserWarning):
    """The base of every warning of this package."""


class RoundOffWarning(KalmanacWarning):
    """Round-off has spoilt an estimate."""
