"""`Filter`, where FilterPy has no counterpart."""

import numpy as np
import pytest

import kalmanac
from conftest import EXAMPLES, assert_close


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("airline", {}),
        ("trend-season", {"form": "ud", "precision": "f32"}),
        ("singer", {"precision": "dd"}),
        ("stress", {"form": "joseph", "precision": "dd"}),
        ("unstable", {"form": "steady"}),
        ("constant-velocity", {"precision": "f32+stochastic", "seed": 3}),
        ("constant-velocity", {"precision": "f32+compensated"}),
        ("range-bearing", {}),
        ("pendulum", {"method": "ukf"}),
    ],
)
def test_steps_in_turn_are_the_filter(name, options):
    model = kalmanac.Model.load(EXAMPLES / f"{name}.toml")
    data, kf = model.simulate(30, seed=1), kalmanac.Filter(model, **options)
    expected = model.filter(data, check="off", **options)
    for k, y in enumerate(data.observations):
        kf.predict(**{name: column[k] for name, column in data.columns.items()})
        kf.update(y)
        np.testing.assert_array_equal(kf.mean, expected.mean[k])
        np.testing.assert_array_equal(kf.covariance, expected.covariance[k])
    assert kf.step == 30
    assert_close(kf.loglik, expected.loglik, 13)


def test_a_model_that_updates_first_takes_either_loop(keys, y):
    model = kalmanac.Model(first_step="update", **keys)
    one, other = kalmanac.Filter(model), kalmanac.Filter(model)
    for row, expected in zip(y, model.filter(y).mean, strict=True):
        one.predict(), one.update(row), other.update(row)
        assert np.array_equal(one.mean, expected) and np.array_equal(other.mean, expected)
        other.predict()


def test_columns_by_name_and_a_start_from_the_first_reading():
    model = kalmanac.Model(time="t", F=1, Q="dt", H=1, R="sigma^2", x0="y1", P0=3)
    kf = kalmanac.Filter(model)
    kf.predict(dt=1), kf.update(10, sigma=2)
    assert_close([kf.mean[0], kf.covariance[0, 0]], [10, 2], 14)
    for call, message in [
        (kf.predict, "at step 2, the model needs dt="),
        (lambda: kf.predict(dt=-1), "forwards"),
        (lambda: kf.predict(dt=1, sgima=1), "no column `sgima`; it reads y1, sigma"),
    ]:
        with pytest.raises(kalmanac.InputError, match=message):
            call()
    kf.predict(t=3)
    with pytest.raises(kalmanac.InputError, match="step 2.*`sigma`, which has no value"):
        kf.update(1)
    kf.update(20, sigma=2)
    assert_close([kf.mean[0], kf.covariance[0, 0]], [15, 2], 14)


def test_matrices_that_vary_follow_the_steps():
    kf = kalmanac.Filter(kalmanac.Model(F=1, Q=[[[1]], [[3]]], H=1, R=1, P0=0))
    kf.predict(), kf.predict()
    assert_close(kf.covariance, [[4]], 14)
    with pytest.raises(kalmanac.InputError, match="step 3"):
        kf.predict()


@pytest.mark.parametrize("method", ["ekf", "ukf"])
def test_changes_to_a_nonlinear_filter(method):
    kf = kalmanac.Filter(kalmanac.Model(f=["2 * x1"], Q=1, H=1, R=1, P0=1), method=method)
    kf.predict()
    kf.mean, kf.R = [3], 5
    kf.update(7)
    kf.Q = 2
    kf.predict()
    assert_close([kf.mean[0], kf.covariance[0, 0]], [10, 12], 13)
    with pytest.raises(kalmanac.InputError, match="no matrix F"):
        kf.F = 1


def test_an_ensemble_keeps_its_members_through_a_change():
    kf = kalmanac.Filter(kalmanac.Model(F=1, Q=1, H=1, R=1, P0=1), method="enkf", members=20)
    kf.predict()
    mean, variance = kf.mean[0], kf.covariance[0, 0]
    kf.R = variance
    kf.update(mean + 2)
    assert_close([kf.mean[0], kf.covariance[0, 0]], [mean + 1, variance / 2], 13)


def test_a_refused_change_leaves_the_filter_as_it_was(keys, y):
    model = kalmanac.Model(**keys | {"P0": "stationary"})
    kf = kalmanac.Filter(model)
    for k, expected in enumerate(model.filter(y[:3]).mean):
        for name, value in ("Q", -1), ("F", np.nan), ("covariance", -1), ("mean", [np.inf] * 4):
            with pytest.raises(kalmanac.InputError, match=name):
                setattr(kf, name, value)
        kf.predict()
        with pytest.raises(kalmanac.InputError, match="not finite"):
            kf.update([np.inf, 0])
        kf.update(y[k])
        assert np.array_equal(kf.mean, expected)
    kf.F = 2
    kf.predict()
    assert_close(kf.mean, 2 * expected, 14)


def test_a_breakdown_ends_it():
    kf = kalmanac.Filter(kalmanac.Model(F=1e30, Q=1, H=1, R=1, x0=1, P0=1), precision="f32")
    kf.predict(), kf.predict()
    for call in lambda: kf.update(0), kf.predict, lambda: kf.mean:
        with pytest.raises(kalmanac.BreakdownError) as caught:
            call()
        assert caught.value.step == 2
