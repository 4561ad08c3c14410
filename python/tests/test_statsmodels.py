"""statsmodels is the oracle."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import kalmanac
from conftest import EXAMPLES, assert_close, random_keys

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")


def series(rng, m=1):
    y = rng.normal(size=(80, m)) + 0.2 * rng.normal(size=(80, m)).cumsum(axis=0)
    y[[30, 31, 50], 0] = np.nan
    return y


MODELS = {
    "arma": lambda y, x: sm.tsa.SARIMAX(y[:, 0], order=(2, 0, 1), trend="c"),
    "trend": lambda y, x: sm.tsa.SARIMAX(y[:, 0], order=(1, 0, 0), trend="ct"),
    "exog": lambda y, x: sm.tsa.arima.ARIMA(y[:, 0], x, order=(1, 0, 1)),
    "concentrated": lambda y, x: sm.tsa.SARIMAX(y[:, 0], order=(1, 0, 1), concentrate_scale=True),
    "airline": lambda y, x: sm.tsa.SARIMAX(
        y[:, 0], order=(0, 1, 1), seasonal_order=(0, 1, 1, 4), use_exact_diffuse=True
    ),
    "structural": lambda y, x: sm.tsa.UnobservedComponents(
        y[:, 0], "lltrend", seasonal=4, autoregressive=1, use_exact_diffuse=True
    ),
    "regression": lambda y, x: sm.tsa.UnobservedComponents(
        y[:, 0], "llevel", exog=x, mle_regression=False, use_exact_diffuse=True
    ),
    "var": lambda y, x: sm.tsa.VARMAX(y, x, order=(2, 0), measurement_error=True),
    "factor": lambda y, x: sm.tsa.DynamicFactor(y, k_factors=1, factor_order=2),
}


@pytest.mark.parametrize("name", MODELS)
def test_its_models(rng, name):
    theirs = MODELS[name](series(rng, 3), rng.normal(size=(80, 2)))
    results = theirs.smooth(theirs.start_params, cov_type="none")
    model, start = kalmanac.Model.from_statsmodels(results), results.nobs_diffuse
    filtered, smoothed = model.filter(theirs.endog), model.smooth(theirs.endog)
    # It stops updating P once that has nearly settled.
    assert_close(filtered.mean[start:], results.filtered_state.T[start:], 7)
    assert_close(smoothed.mean, results.smoothed_state.T, 7)
    assert_close(filtered.loglik, results.llf, 8)
    scale = np.nanmax(results.predicted_state_cov[..., start:])
    for found, expected in [
        (filtered, results.filtered_state_cov),
        (smoothed, results.smoothed_state_cov),
    ]:
        assert np.abs(found.covariance - np.moveaxis(expected, -1, 0))[start:].max() < 1e-7 * scale


@pytest.mark.parametrize("alternate", [False, True])
def test_the_timing_of_matrices_that_vary(rng, alternate):
    keys, y = random_keys(rng, steps=80), series(rng, 2)
    theirs = KalmanSmoother(2, 4, 4, alternate_timing=alternate)
    theirs.bind(y)
    keys |= {
        "G": rng.normal(size=(80, 4, 4)),
        "c": rng.normal(size=(80, 4)),
        "d": rng.normal(size=(80, 2)),
    }
    names = [
        "transition",
        "state_cov",
        "design",
        "obs_cov",
        "selection",
        "state_intercept",
        "obs_intercept",
    ]
    for name, key in zip(names, "FQHRGcd", strict=True):
        theirs[name] = np.moveaxis(keys[key], 0, -1)
    theirs.initialize_known(keys["x0"], keys["P0"])
    found, expected = kalmanac.Model.from_statsmodels(theirs).filter(y), theirs.filter()
    assert_close(found.mean, expected.filtered_state.T)
    assert_close(found.covariance, np.moveaxis(expected.filtered_state_cov, -1, 0))
    assert_close(found.logliks, expected.llf_obs)


def test_a_forecast_keeps_the_dates(rng):
    y = pd.Series(
        series(rng)[:, 0], pd.date_range("2020-01-01", periods=80, freq="MS"), name="sales"
    )
    results = sm.tsa.SARIMAX(y, order=(1, 0, 1)).smooth([0.7, 0.2, 1.5], cov_type="none")
    found = kalmanac.Model.from_statsmodels(results).forecast(y.to_frame(), steps=6).to_pandas()
    expected = results.get_forecast(6)
    assert found.index.equals(expected.predicted_mean.index)
    assert_close(found["sales"], expected.predicted_mean, 8)
    assert_close(found["sales_sd"], expected.se_mean, 8)


def test_steps_that_it_leaves_out_of_the_likelihood(rng):
    y = series(rng)
    results = sm.tsa.UnobservedComponents(y, "lltrend").smooth([1, 0.1, 0.01], cov_type="none")
    with pytest.warns(kalmanac.KalmanacWarning, match=r"logliks\[2:\]"):
        model = kalmanac.Model.from_statsmodels(results)
    assert_close(model.filter(y).logliks[2:].sum(), results.llf, 8)


def known_start(y, p0, r):
    theirs = KalmanSmoother(1, 2, 2, transition=np.eye(2), selection=np.eye(2), state_cov=np.eye(2))
    theirs.bind(y)
    theirs["design"], theirs["obs_cov"] = [[1, 1]], [[r]]
    theirs.initialize_known([0, 0], p0)
    return theirs.filter()


def test_a_prior_that_its_round_off_made_indefinite(rng):
    y = series(rng)
    results = known_start(y, [[-9e-16, -6e-16], [-6e-16, 2.5]], 1)
    with pytest.warns(kalmanac.KalmanacWarning, match="eigenvalue of -9e-16"):
        model = kalmanac.Model.from_statsmodels(results)
    assert_close(model.filter(y).mean, results.filtered_state.T, 8)
    with pytest.raises(kalmanac.InputError, match="P0 is not positive"):
        kalmanac.Model.from_statsmodels(known_start(y, [[-0.1, 0], [0, 2.5]], 1))


def test_a_copy_that_disagrees_says_so(rng):
    # Beside this prior, its filter loses Q and R.
    results = known_start(series(rng), 1e18 * np.eye(2), 1)
    with pytest.warns(kalmanac.KalmanacWarning, match="their estimates differ"):
        kalmanac.Model.from_statsmodels(results)


def test_what_cannot_be_carried_over(rng):
    y = rng.normal(size=30)
    differenced = sm.tsa.SARIMAX(y, order=(1, 1, 0), simple_differencing=True)
    for given, reason in [
        (differenced.filter([0.5, 1]), "simple_differencing"),
        (differenced, "not SARIMAX"),
        (sm.OLS(y, np.ones(30)).fit(), "not RegressionResultsWrapper"),
    ]:
        with pytest.raises(kalmanac.InputError, match=reason):
            kalmanac.Model.from_statsmodels(given)


def test_the_nile_has_the_estimates_of_durbin_and_koopman():
    model = kalmanac.Model(F=1, Q="q", H=1, R="r", P0="diffuse", parameters={"q": 1, "r": 1})
    fit = model.fit(pd.read_csv(EXAMPLES / "nile.csv", comment="#").iloc[:, -1])
    assert fit.converged
    assert dict(fit.model.parameters) == pytest.approx({"q": 1469.1, "r": 15099}, rel=1e-4)
