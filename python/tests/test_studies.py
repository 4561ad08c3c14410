"""Comparisons, exports and the other studies, with their errors and warnings."""

import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import kalmanac
from conftest import EXAMPLES, assert_close, random_keys


def far_walk():
    """In f32, numbers near 10^8 are 8 apart."""
    return kalmanac.Model(F=1, Q="q", H=1, R=1, x0=1e8, P0=1, parameters={"q": 1})


def test_a_comparison_and_its_cures():
    model = far_walk()
    y = model.simulate(50).observations
    found = model.compare(
        y, forms=["joseph", "ud"], explain=True, min_bits=True, sweep=("q", 1, 100), points=3
    )
    assert found.recommendation.precision == "f64"
    assert found.to_pandas().shape[0] == 4 and len(found.sweep.points) == 3
    assert 24 < found.min_bits["ud"] < 53
    short = found.result("ud", "f32")
    assert short.state_error_sigmas > 1
    cure = next(cure for cure in short.cures if "model" in cure)
    moved = kalmanac.Model.from_toml(cure.model)
    assert moved.compare({"y1": y[:, 0]}, precisions=cure.precision).recommendation is not None
    assert model.compare(y, precisions="f32").recommendation is None


def test_a_comparison_in_a_notebook():
    found = far_walk().compare(steps=20)
    page = ElementTree.fromstring(
        found._repr_html_()
        .replace("<style>", "<style><![CDATA[")
        .replace("</style>", "]]></style>")
    )
    assert len(page.findall(".//table")) == 2 and len(page.findall(".//figure")) == 2
    assert "explain=True" in repr(found) and "--" not in repr(found)


def test_round_off_warns_from_the_line_of_the_call():
    y = far_walk().simulate(50)
    with pytest.warns(kalmanac.RoundOffWarning, match='precision="f64" is right') as caught:
        far_walk().filter(y, precision="f32")
    assert [one.filename for one in caught] == [__file__]
    far_walk().filter(y, precision="f32", check="off")


def test_a_breakdown_has_its_step_and_cause():
    model = kalmanac.Model(F=1e15, Q=0, H=1, R=1, x0=1, P0=0)
    with pytest.raises(kalmanac.BreakdownError) as caught:
        model.filter([None] * 5, form="joseph", precision="f32", check="off")
    error = caught.value
    assert (error.form, error.step, error.cause) == ("joseph", 3, "a value overflowed")
    assert_close(error.partial.mean[:, 0], [1e15, 1e30], 6)


def test_other_errors_have_their_types(keys, y):
    model = kalmanac.Model(**keys)
    for call, kind, message in [
        (
            lambda: kalmanac.Model(**keys | {"R": 0}).filter(y, form="srif"),
            kalmanac.UnsupportedError,
            "R is singular",
        ),
        (
            lambda: kalmanac.Model(F=2, Q=1, H=0, R=1, P0=1).steady(),
            kalmanac.NoSteadyStateError,
            "no steady state",
        ),
        (lambda: kalmanac.Model(**keys | {"Q": -1}), kalmanac.InputError, "^Q is not positive"),
        (lambda: kalmanac.Model(P=1, **keys), kalmanac.InputError, "unknown key `P`"),
        (lambda: model.filter(y, form="jospeh"), kalmanac.InputError, "joseph"),
        (lambda: model.smooth(y, precison="f32"), TypeError, "precison"),
        (lambda: model.forecast(y, steps=-1), kalmanac.InputError, "at least 1"),
    ]:
        with pytest.raises(kind, match=message):
            call()


def test_the_steady_state_is_that_of_scipy(keys):
    expected = solve_discrete_are(keys["F"].T, keys["H"].T, keys["Q"], keys["R"])
    assert_close(kalmanac.Model(**keys).steady().predicted_covariance, expected)


def test_consistency_finds_a_noise_that_is_too_small(rng):
    model = far_walk()
    assert model.consistency(runs=200, steps=20)
    found = model.consistency(truth=model.with_parameters(q=4), runs=200, steps=20)
    assert not found and found.nis.value > found.nis.upper
    assert kalmanac.Model(**random_keys(rng, steps=20)).consistency(runs=200).steps == 20


def test_a_fit_without_a_maximum_warns():
    model = kalmanac.Model(F=1, Q=0, H=1, R="a + b", P0=1, parameters={"a": 1, "b": 1})
    with pytest.warns(kalmanac.KalmanacWarning, match="did not converge"):
        assert not model.fit(model.simulate(50)).converged


@pytest.mark.parametrize("steps", [None, 40])
def test_exported_c_passes_its_test(tmp_path, rng, y, steps):
    model = kalmanac.Model(**random_keys(rng, steps=steps))
    before = model.filter(y).mean
    exported = model.export(tmp_path, y, form="ud", precision="f32", name="nav")
    assert sorted(exported.files) == ["nav.c", "nav.h", "nav_test.c"] and not exported.fused
    subprocess.run(
        "cc -O2 -ffp-contract=off nav.c nav_test.c -lm && ./a.out",
        shell=True,
        cwd=tmp_path,
        check=True,
    )
    assert np.array_equal(model.filter(y).mean, before)

    model.export(tmp_path, name="nav")
    (tmp_path / "nav.h").write_text("mine")
    with pytest.raises(FileExistsError):
        model.export(tmp_path, name="nav")
    assert (tmp_path / "nav.h").read_text() == "mine"


def test_claims_in_every_wrapping():
    path = EXAMPLES / "algebra/woodbury.toml"
    for claims in (
        path,
        str(path),
        path.read_text(),
        f"```claims\n{path.read_text()}```",
        "gain.limits",
    ):
        assert kalmanac.verify(claims).holds
    assert "<svg" in kalmanac.verify(path, precisions="f32")._repr_html_()
    (claim,) = kalmanac.verify(
        {"swap": "A*B == B*A"}, matrices={"A": "spd(n)", "B": "spd(n)"}
    ).claims
    a, b = (np.array(claim.counterexample[name]) for name in "AB")
    assert claim.verdict == "fails" and not np.array_equal(a @ b, b @ a)


def test_a_form_from_formulas(keys, y):
    model, form = kalmanac.Model(**keys), EXAMPLES / "algebra/two-pass.toml"
    assert_close(model.filter(y, form=form).mean, model.filter(y).mean)
    assert model.compare(y, forms=form).recommendation == (str(form), "f32")
