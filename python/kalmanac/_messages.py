"""The library's messages, with Python's arguments in place of the command's flags."""

import inspect
import re
import warnings

from . import errors

_WORDINGS = [
    (r"--form (\S+) --precision (\S+)", r'form="\1", precision="\2"'),
    (r"--(method|lang) (\w+)", r'\1="\2"'),
    (r"--cures DIR writes the changed model files", "Those cures have it as `model`"),
    (r"an expression in the model, line \d+,", "an expression in the model"),
    (r"--explain\b", "explain=True"),
    (r"(?:a file|a table) (with them|of times) as --future", r"a table \1 as future="),
    (r"--(dt|name)\b", r"\1="),
    (r"; [^;]*--time-format number[^;]*", "; give dates as datetime64, and numbers as floats"),
    (r"(; |, or )[^;]*--(date-order|time-format)[^;]*", "; give the times as datetime64"),
    (r"(`|<code>)kalmanac (compare|export)(`|</code>)", r"\1Model.\2\3"),
    (r"`kalmanac verify ([^`]*)`", r'`kalmanac.verify("\1")`'),
]


def reworded(text: str) -> str:
    """Return `text` as a user of Python needs it."""
    for pattern, wording in _WORDINGS:
        text = re.sub(pattern, wording, text)
    return text


def exception(
    kind: str, message: str, details: tuple[str, int, str] | None, series: int | None
) -> errors.KalmanacError:
    """Return the exception for an error of the library."""
    message = reworded(message if series is None else f"in series {series}, {message}")
    error: errors.KalmanacError
    if details is not None:
        is_breakdown = kind == "breakdown"
        error = (errors.BreakdownError if is_breakdown else errors.UnsupportedError)(message)
        vars(error).update(zip(("form", "step", "cause"), details, strict=True))
    elif kind == "no steady state":
        error = errors.NoSteadyStateError(message)
    else:
        error = errors.InputError(message)
    error.series = series
    return error


def of_arguments(error: errors.InputError) -> errors.InputError:
    """Return an error in a model file as one in the arguments that the file was written from."""
    message = re.sub(r"^the model(, line \d+)?: ", "", str(error))
    if not re.search(r"must be (\d+ × \d+|a list of \d+), but is", message):
        return errors.InputError(message)
    message = re.sub(r"(\d+) × (\d+)", r"(\1, \2)", message)
    message = re.sub(r"a list of (\d+)", r"(\1,)", message)
    message = message.replace("must be (", "must have shape (").replace("but is (", "but has (")
    return errors.ShapeError(message)


def warn(message: str) -> None:
    """Warn from the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    is_round_off = re.match(r"(in series \d+, )?round-off", message)
    category = errors.RoundOffWarning if is_round_off else errors.KalmanacWarning
    warnings.warn(reworded(message), category, stacklevel=level)
