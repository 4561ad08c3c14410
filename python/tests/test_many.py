"""Each of many series gets the bits that it would get alone."""

import numpy as np
import pytest
from simdkalman import KalmanFilter

import kalmanac
from conftest import assert_close, random_keys

CHANGES = {
    "plain": {},
    "updates first": {"first_step": "update", "c": [1, 2, 3, 4], "d": [5, 6]},
    "diffuse": {"P0": "diffuse"},
    "shaped": {"G": [[1], [0], [2], [0.5]], "Q": 3},
    "exact": {"R": np.diag([0, 1])},
    "exact later": {"R": "diag([k != 20, 1])"},
    "varying": {"Q": "1 + sin(k)^2"},
    "weighted by y": {"R": "1 + if(y1 == y1, y1^2, 0)"},
    "starts from y": {"x0": ["y1", 0, 0, 0]},
    "nonlinear": {"H": None, "h": ["sin(x1)", "x2 + x3"]},
}


def gaps(rng, kind, count=37):
    y = rng.normal(size=(count, 45, 2))
    y[:, 1:][
        np.broadcast_to(
            rng.random({"none": 1, "same": (44, 2), "own": (count, 44, 2)}[kind])
            < 0.2 * (kind != "none"),
            (count, 44, 2),
        )
    ] = np.nan
    return y


@pytest.mark.parametrize("kind", ["none", "same", "own"])
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(("form", "precision"), [("sqrt", "f64"), ("ud", "f32"), ("srif", "f64")])
def test_a_filter(rng, keys, kind, change, form, precision):
    if form == "srif" and change.startswith("exact"):
        form = "joseph"
    model, y = kalmanac.Model(**keys | CHANGES[change]), gaps(rng, kind)
    options = {"form": form, "precision": precision, "check": "off"}
    found, lean = model.filter(y, **options), model.filter(y, covariance=False, **options)
    for i, own in enumerate(y):
        alone = model.filter(own, **options)
        for name in "mean", "covariance", "nis", "logliks":
            np.testing.assert_array_equal(getattr(found, name)[i], getattr(alone, name), name)
        assert found.loglik[i] == alone.loglik
        assert_close(lean.variance[i], alone.variance, 14)


@pytest.mark.parametrize("kind", ["same", "own"])
@pytest.mark.parametrize(
    "change", ["plain", "updates first", "diffuse", "exact", "varying", "nonlinear"]
)
def test_a_smoother_and_a_forecast(rng, keys, kind, change):
    model, y = kalmanac.Model(**keys | CHANGES[change]), gaps(rng, kind, 9)
    for run in model.smooth, lambda y: model.forecast(y, 3):
        found = run(y)
        for i, own in enumerate(y):
            np.testing.assert_array_equal(found.mean[i], run(own).mean)
            np.testing.assert_array_equal(found.covariance[i], run(own).covariance)


def test_simdkalman_agrees(rng):
    keys, y = random_keys(rng), rng.normal(size=(20, 300, 2))
    y[rng.random((20, 300)) < 0.1] = np.nan
    theirs = KalmanFilter(*(keys[key] for key in "FQHR"))
    expected = theirs.compute(y, 0, keys["x0"], keys["P0"], filtered=True)
    model = kalmanac.Model(first_step="update", **keys)
    for found, states in (
        (model.filter(y), expected.filtered.states),
        (model.smooth(y), expected.smoothed.states),
    ):
        assert_close(found.mean, states.mean)
        assert_close(found.covariance, states.cov)
    assert (
        model.filter(y).to_pandas().loc[3, "x2"].tolist() == model.filter(y[3]).mean[:, 1].tolist()
    )


def test_inputs_of_their_own():
    model, u = kalmanac.Model(F=1, B=1, Q=0, H=1, R=1, P0=0), np.arange(6).reshape(2, 3, 1)
    assert np.array_equal(model.filter(np.zeros((2, 3, 1)), u=u).mean, u.cumsum(axis=1))


@pytest.mark.parametrize("kind", ["none", "own"])
def test_a_fault_names_its_series(rng, keys, kind):
    y = gaps(rng, kind)
    y[[21, 30], 8, 1] = np.inf
    with pytest.raises(kalmanac.InputError, match=r"in series 21, .*step 9") as caught:
        kalmanac.Model(**keys).filter(y, check="off")
    assert caught.value.series == 21


def test_the_check_finds_the_one_series_that_is_spoilt(rng):
    y = rng.normal(size=(300, 50, 1))
    y[123] += 1e8
    with pytest.warns(kalmanac.RoundOffWarning, match="in series 123"):
        kalmanac.Model(F=1, Q=1, H=1, R=1, P0=1e4).filter(y, precision="f32")
