"""The keys of a model, from a filter of FilterPy or statsmodels. Neither is imported."""

import contextlib
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ._arrays import Array, real, shape_error
from ._messages import warn
from .errors import InputError, KalmanacError

if TYPE_CHECKING:
    from ._model import Model

Copy = TypeVar("Copy", bound="Model")

# What round-off may leave of a zero eigenvalue of P, over the largest, after a vague start of 1e6.
_ROUND_OFF = 1e-8
# statsmodels stops updating a P that has nearly settled, which moves its likelihood by about 1e-9.
_AGREEMENT = 1e-6


def _refusal(library: str, problem: str) -> InputError:
    return InputError(f"this cannot be carried over from {library}: {problem}")


def _base(instance: Any, package: str, name: str) -> type | None:
    bases = type(instance).__mro__
    return next(
        (one for one in bases if (one.__module__.split(".")[0], one.__name__) == (package, name)),
        None,
    )


def filterpy_keys(kf: Any, update_first: bool) -> dict[str, Any]:
    """See `Model.from_filterpy`."""
    base = _base(kf, "filterpy", "KalmanFilter")
    if base is None:
        raise _refusal(
            "FilterPy",
            f"only its linear KalmanFilter can, not {type(kf).__name__}; "
            "give Model the matrices, or f and h as expressions",
        )
    for name in "predict", "update":
        if getattr(getattr(kf, name), "__func__", None) is not getattr(base, name):
            raise _refusal("FilterPy", f"it has a {name} of its own")
    if kf.alpha != 1:
        raise _refusal("FilterPy", f"alpha is {kf.alpha}, and fading memory is no Kalman filter")
    if np.any(kf.M):
        raise _refusal("FilterPy", "M is not zero, and the two noises must be uncorrelated")
    n, m = kf.dim_x, kf.dim_z

    def matrix(name: str, shape: tuple[int, int]) -> Array:
        array = real(name, getattr(kf, name))
        if array.ndim == 0 and name in "FP":
            return array * np.eye(n)
        if array.ndim == 0 and name in "QR" and shape != (1, 1):
            problem = f"{name} is a scalar, which `{'update' if name == 'R' else 'predict'}` adds to every entry"
            raise _refusal("FilterPy", f"{problem}; set it to {array} * np.eye({shape[0]})")
        if array.shape != shape and not (
            array.ndim < 2 and 1 in shape and array.size == max(shape)
        ):
            raise shape_error(name, shape, array.shape)
        return array.reshape(shape)

    keys = {
        "first_step": "update" if update_first else "predict",
        "F": matrix("F", (n, n)),
        "Q": matrix("Q", (n, n)),
        "H": matrix("H", (m, n)),
        "R": matrix("R", (m, m)),
        "x0": matrix("x", (n, 1))[:, 0],
        "P0": matrix("P", (n, n)),
    }
    if kf.B is not None and np.any(b := real("B", kf.B)):
        keys["B"] = (
            b * np.eye(n) if b.ndim == 0 else matrix("B", (n, b.shape[1] if b.ndim > 1 else 1))
        )
    return keys


def from_statsmodels(kind: type[Copy], results: Any) -> Copy:
    """See `Model.from_statsmodels`."""
    model: Any = None
    if hasattr(results, "filter_results"):
        model, results = results.model, results.filter_results
    elif _base(results, "statsmodels", "KalmanFilter"):
        results = results.filter()
    if _base(results, "statsmodels", "FilterResults") is None:
        given = type(results).__name__
        raise _refusal(
            "statsmodels",
            f"it takes what fit, filter or smooth of a state-space model returns, not {given}",
        )
    if getattr(model, "simple_differencing", False) and model.nobs < len(model.orig_endog):
        raise _refusal("statsmodels", "with simple_differencing, the model is not one of the data")
    if getattr(model, "standardize", False):
        raise _refusal("statsmodels", "with standardize, the model is not one of the data")
    keys = _statsmodels_keys(model, results)
    try:
        copy = kind(**keys)
    except InputError as error:
        if not str(error).startswith("P0 is not positive"):
            raise
        keys["P0"] = _semidefinite(keys["P0"])
        copy = kind(**keys)
    # Their names may be repeated, or be those of our other columns.
    with contextlib.suppress(InputError):
        copy = kind(states=getattr(model, "state_names", None), **keys)
    _compare_likelihoods(copy, results)
    return copy


def _semidefinite(p0: Array) -> Array:
    """A prior that statsmodels computed, as `extend` does, may be indefinite by its round-off."""
    values, vectors = np.linalg.eigh(p0) if np.isfinite(p0).all() else (np.zeros(1), p0)
    if not 0 < -values[0] <= _ROUND_OFF * values[-1]:
        return p0
    warn(f"statsmodels' prior has an eigenvalue of {values[0]:.2g}, which the copy takes as zero")
    root = vectors * np.sqrt(np.maximum(values, 0))
    return np.asarray(root @ root.T)


def _compare_likelihoods(copy: "Model", results: Any) -> None:
    burn = results.loglikelihood_burn
    if burn:
        warn(
            f"statsmodels leaves the first {burn} steps out of llf; that is logliks[{burn}:].sum()"
        )
    try:
        terms = copy.filter(results.endog.T, check="off", covariance=False).logliks[burn:]
    except KalmanacError as error:
        warn(f"the copy cannot filter the data of these results: {error}")
        return
    if abs(terms.sum() - results.llf) > _AGREEMENT * np.abs(terms).sum():
        warn(
            f"statsmodels has a log-likelihood of {results.llf:.10g} and the copy {terms.sum():.10g}, "
            "so their estimates differ too. Either may be out, where a covariance is nearly "
            "singular or the start is diffuse; `compare` measures the copy's round-off"
        )


def _statsmodels_keys(model: Any, results: Any) -> dict[str, Any]:
    # statsmodels starts at the first observation, and its transition at t leads to t + 1.
    starts_predicted = not results.filter_timing

    def matrix(name: str, leads_on: bool = False) -> Array:
        if np.iscomplexobj(getattr(results, name)):
            raise _refusal("statsmodels", f"{name} is complex")
        array = np.moveaxis(real(name, getattr(results, name)), -1, 0)
        if leads_on and starts_predicted:
            array = np.concatenate([array[:1], array[:-1]])
        return array[0] if (array == array[0]).all() else array

    p0, diffuse = real("P0", results.initial_state_cov).copy(), results.initial_diffuse_state_cov
    if diffuse is not None:
        if not np.array_equal(diffuse, np.diag(np.diagonal(diffuse) != 0)):
            raise _refusal("statsmodels", "its diffuse start is not one of single states")
        p0[diffuse != 0] = np.inf
    keys: dict[str, Any] = {
        "first_step": "update" if starts_predicted else "predict",
        "F": matrix("transition", True),
        "c": matrix("state_intercept", True),
        "G": matrix("selection", True),
        "Q": matrix("state_cov", True),
        "H": matrix("design"),
        "d": matrix("obs_intercept"),
        "R": matrix("obs_cov"),
        "x0": real("x0", results.initial_state),
        "P0": p0,
    }
    if hasattr(getattr(getattr(model, "data", None), "orig_endog", None), "index"):
        names = model.endog_names
        keys["observations"] = [str(one) for one in (names if isinstance(names, list) else [names])]
    return {key: value for key, value in keys.items() if key not in "cd" or np.any(value)}
