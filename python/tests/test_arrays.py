"""Whatever holds the numbers, the result is the same, or an error says why not."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import kalmanac
from conftest import assert_close


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


HOLDERS = [
    np.asfortranarray,
    unaligned,
    np.ndarray.tolist,
    np.ma.array,
    lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    lambda a: np.flip(np.flip(a).copy()),
    lambda a: np.vectorize(Fraction, otypes=[object])(a),
    *(
        lambda a, dtype=dtype: a.astype(dtype)
        for dtype in ["f2", "f4", ">f8", "g", "i1", "u8", "O"]
    ),
]


@pytest.mark.parametrize("hold", HOLDERS)
def test_any_layout_and_dtype(rng, hold):
    keys = {
        "F": [[1, 1], [0, 1]],
        "Q": [[2, 1], [1, 2]],
        "H": [[1, 0], [2, 3]],
        "R": [[4, 1], [1, 4]],
        "x0": [1, 2],
        "P0": [[9, 0], [0, 9]],
    }
    y = rng.integers(100, size=(9, 2)).astype(float)
    expected = kalmanac.Model(**keys).filter(y).mean
    model = kalmanac.Model(**{key: hold(np.array(value, float)) for key, value in keys.items()})
    assert np.array_equal(model.filter(hold(y)).mean, expected)
    assert np.array_equal(model.filter(hold(np.stack([y, y]))).mean[1], expected)
    kf = kalmanac.Filter(model)
    for row in y:
        kf.predict(), kf.update(hold(row))
    assert np.array_equal(kf.mean, expected[-1])


def test_a_gap_is_one_cell():
    """Two sensors of a constant: the estimate is the mean of the readings that are there."""
    model = kalmanac.Model(F=1, Q=0, H=[[1], [1]], R=1, P0="diffuse")
    masked = np.ma.array([[1, 99], [99, 99], [3, 8]], mask=[[0, 1], [1, 1], [0, 0]])
    nullable = pd.DataFrame({"y1": [1, None, 3], "y2": [None, None, 8]}, dtype="Int64")
    for y in [
        masked,
        list(masked),
        masked.astype(float).filled(np.nan),
        [[1, None], None, [3, 8]],
        nullable,
    ]:
        result = model.filter(y)
        assert_close(result.mean[:, 0], [1, 1, 4], 14)
        assert_close(result.variance[:, 0], [1, 1, 1 / 3], 14)
        assert np.isnan(result.nis[1])
    kf = kalmanac.Filter(model)
    for row in masked.astype(float):
        kf.predict(), kf.update(row)
    assert_close(kf.mean, [4], 14)


@pytest.mark.parametrize(
    ("change", "shapes"),
    [
        ({"H": np.ones((2, 3))}, r"\(2, 4\).*\(2, 3\)"),
        ({"R": np.eye(3)}, r"\(2, 2\).*\(3, 3\)"),
        ({"Q": np.ones(4)}, r"\(4, 4\).*\(4,\)"),
        ({"x0": np.ones(3)}, r"\(4,\).*\(3,\)"),
        ({"x0": np.ones((4, 1))}, r"\(4,\).*\(4, 1\)"),
        ({"R": np.ones((5, 2, 2)), "Q": np.ones((6, 4, 4))}, r"\(6, 4, 4\).*\(5, 2, 2\)"),
    ],
)
def test_a_wrong_matrix_gives_both_shapes(keys, change, shapes):
    with pytest.raises(kalmanac.ShapeError, match=shapes):
        kalmanac.Model(**keys | change)


def test_wrong_data_give_both_shapes(keys, y):
    model = kalmanac.Model(**keys)
    kf, driven = kalmanac.Filter(model), kalmanac.Model(B=np.ones((4, 1)), **keys)
    for call, shapes in [
        (lambda: model.filter(y.T), r"\(steps, 2\).*\(2, 40\)"),
        (lambda: model.smooth(y[0]), r"\(steps, 2\).*\(2,\)"),
        (lambda: model.compare(y[None]), r"\(steps, 2\).*\(1, 40, 2\)"),
        (lambda: driven.filter(y, u=np.ones(39)), r"\(40,\).*\(39,\)"),
        (
            lambda: kalmanac.Model(**keys | {"R": [np.eye(2)] * 39}).filter(y),
            r"\(40, 2, 2\).*\(39, 2, 2\)",
        ),
        (lambda: kf.update(y[0, :, None]), r"\(2,\).*\(2, 1\)"),
        (lambda: setattr(kf, "H", np.ones((4, 2))), r"\(2, 4\).*\(4, 2\)"),
        (lambda: setattr(kf, "mean", np.ones(3)), r"\(4,\).*\(3,\)"),
    ]:
        with pytest.raises(kalmanac.ShapeError, match=shapes):
            call()


@pytest.mark.parametrize("bad", [np.ones((3, 2), complex), [["1", "2"]], "data.csv", None])
def test_what_is_no_real_number_is_refused(keys, bad):
    with pytest.raises(TypeError):
        kalmanac.Model(**keys).filter(bad)


def test_an_edit_in_place_is_never_lost(keys, y):
    model = kalmanac.Model(**keys)
    kf, one, many = kalmanac.Filter(model), model.filter(y), model.filter([y, y])
    owners = {
        kf: "mean covariance F Q H R c d",
        one: "mean covariance variance sd nis",
        many: "covariance loglik",
    }
    for owner, names in owners.items():
        for name in names.split():
            if getattr(owner, name).flags.writeable:
                getattr(owner, name).flat[0] = 7
                assert getattr(owner, name).flat[0] == 7
    for owner, name in [
        (kf, "x"),
        (kf, "P"),
        (model, "F"),
        (one, "mean"),
        (model.steady(), "gain"),
    ]:
        with pytest.raises(AttributeError):
            setattr(owner, name, 1)
    with pytest.raises(ValueError, match="read-only"):
        kf.covariance[0, 0] = 1


def test_a_model_keeps_its_own_copy(keys, y):
    r = np.arange(1.0, 41)[:, None, None] * np.eye(2)
    model = kalmanac.Model(**keys | {"R": r})
    before = model.filter(y).mean
    r *= 2
    assert np.array_equal(model.filter(y).mean, before)


def test_a_diagonal_of_expressions():
    model = kalmanac.Model(F=1, Q=np.diag(["q", "2*q"]), H=1, R=1, P0=1, parameters={"q": 3})
    assert model.matrix("Q").tolist() == [[3, 0], [0, 6]]
