"""Precision-aware Kalman filtering.

Which form of the filter, in which precision, gives the right answer on your data?

>>> import kalmanac
>>> model = kalmanac.Model(F=1, Q=1, H=1, R=4, P0="diffuse")
>>> model.compare([1.0, 3.0, 2.0]).recommendation.precision
'f32'

Start from `Model`. `Filter` steps one by hand, and `verify` checks matrix algebra.
"""

from . import _native
from ._estimates import Estimates, Filtered, Forecast
from ._filter import Filter
from ._model import Model
from ._options import Options
from ._reports import (
    Comparison,
    Consistency,
    Export,
    Fit,
    Recommendation,
    Record,
    SteadyState,
    Verification,
)
from ._simulation import Simulation
from ._verify import verify
from .errors import (
    BreakdownError,
    InputError,
    KalmanacError,
    KalmanacWarning,
    NoSteadyStateError,
    RoundOffWarning,
    ShapeError,
    UnsupportedError,
)

__version__: str = _native.VERSION

__all__ = [
    "BreakdownError",
    "Comparison",
    "Consistency",
    "Estimates",
    "Export",
    "Filter",
    "Filtered",
    "Fit",
    "Forecast",
    "InputError",
    "KalmanacError",
    "KalmanacWarning",
    "Model",
    "NoSteadyStateError",
    "Options",
    "Recommendation",
    "Record",
    "RoundOffWarning",
    "ShapeError",
    "Simulation",
    "SteadyState",
    "UnsupportedError",
    "Verification",
    "verify",
]
