"""FilterPy is the oracle."""

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter

import kalmanac
from conftest import assert_close, random_keys


def peer(keys):
    kf = KalmanFilter(4, 2)
    kf.F, kf.Q, kf.H, kf.R, kf.P = (keys[key] for key in ["F", "Q", "H", "R", "P0"])
    kf.x = keys["x0"].reshape(4, 1)
    return kf


@pytest.mark.parametrize("update_first", [False, True])
@pytest.mark.parametrize(
    "form", ["standard", "symmetric", "joseph", "information", "sqrt", "ud", "srif"]
)
def test_a_series_with_gaps(keys, y, form, update_first):
    kf, zs = peer(keys), [None if k % 7 == 3 else z for k, z in enumerate(y)]
    model = kalmanac.Model.from_filterpy(kf, update_first=update_first)
    columns = [None if z is None else z[:, None] for z in zs]
    means, covariances, _, _ = kf.batch_filter(columns, update_first=update_first)
    result = model.filter(zs, form=form)
    assert_close(result.mean, means[..., 0])
    assert_close(result.covariance, covariances)

    means, covariances, _, _ = kf.rts_smoother(means, covariances)
    result = model.smooth(zs, form=form)
    assert_close(result.mean, means[..., 0])
    assert_close(result.covariance, covariances)


def test_matrices_that_vary_and_inputs(rng, y):
    keys, b, u = random_keys(rng, steps=40), rng.normal(size=(4, 3)), rng.normal(size=(40, 3))
    kf = KalmanFilter(4, 2)
    kf.x, kf.P, kf.B = keys["x0"], keys["P0"], b
    means, covariances, predicted, _ = kf.batch_filter(y, *(keys[key] for key in "FQHR"), us=u)
    model = kalmanac.Model(B=b, **keys)
    assert_close(model.filter(y, u=u).mean, means)
    assert_close(model.filter(y, u=u).covariance, covariances)
    assert_close(model.filter(y, u=u, predicted=True).mean, predicted)


def test_any_order_of_steps_and_changes(rng, keys):
    theirs = peer(keys)
    theirs.x, theirs.B = keys["x0"], rng.normal(size=(4, 1))
    ours, total = kalmanac.Filter(kalmanac.Model.from_filterpy(theirs), form="ud"), 0.0
    for action in ["update", *rng.choice(["predict", "update"] * 3 + [*"FQHRxP"], 400)]:
        other = random_keys(rng)
        if action == "predict":
            u = rng.normal(size=1)
            theirs.predict(u), ours.predict(u)
        elif action == "update":
            z = rng.normal(size=2)
            theirs.update(z), ours.update(z)
            total += theirs.log_likelihood
            assert_close(ours.nis, theirs.mahalanobis**2)
        elif action == "x":
            theirs.x = ours.mean = other["x0"]
        elif action == "P":
            theirs.P = ours.covariance = other["P0"]
        else:
            setattr(theirs, action, other[action]), setattr(ours, action, other[action])
            assert np.array_equal(getattr(ours, action), other[action])
        assert_close(ours.mean, theirs.x)
        assert_close(ours.covariance, theirs.P)
    assert_close(ours.loglik, total)


def test_the_shapes_of_its_tutorial():
    kf = KalmanFilter(2, 1)
    kf.x, kf.F, kf.H = np.array([[2], [0]]), np.array([[1, 1], [0, 1]]), np.array([[1, 0]])
    kf.P, kf.R = kf.P * 1000, 5
    zs = [1.0, 2.5, None, 4.0]
    found = kalmanac.Model.from_filterpy(kf).filter(zs)
    with pytest.warns(kalmanac.KalmanacWarning, match="4 series of one step"):
        kalmanac.Model.from_filterpy(kf).filter(np.ones((4, 1, 1)))
    assert_close(found.mean, kf.batch_filter(zs)[0][..., 0])


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("alpha", 1.02, "fading memory"),
        ("M", np.ones((4, 2)), "uncorrelated"),
        ("R", 5, "adds to every entry"),
        ("Q", 0.1, "adds to every entry"),
        ("update", lambda z: None, "update of its own"),
        ("H", np.ones((4, 2)), r"\(2, 4\), but has \(4, 2\)"),
    ],
)
def test_what_cannot_be_carried_over(keys, name, value, reason):
    kf = peer(keys)
    setattr(kf, name, value)
    with pytest.raises(kalmanac.InputError, match=reason):
        kalmanac.Model.from_filterpy(kf)


def test_a_filter_of_functions_is_refused():
    with pytest.raises(kalmanac.InputError, match="not ExtendedKalmanFilter"):
        kalmanac.Model.from_filterpy(ExtendedKalmanFilter(2, 1))
