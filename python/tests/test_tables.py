"""DataFrames, their indices and their times."""

import numpy as np
import pandas as pd
import pytest

import kalmanac
from conftest import assert_close

SECONDS = np.array([0, 1, 3, 3.5, 10])
DATES = pd.Timestamp("2026-03-29 00:59:58") + pd.to_timedelta(SECONDS, "s")


def walk():
    """Without readings, the variance is the time that has passed."""
    return kalmanac.Model(time="when", observations=["z"], F=1, Q="dt", H=1, R=1, P0=0)


def test_columns_are_read_by_name_and_the_index_is_kept(keys, y):
    model = kalmanac.Model(observations=["east", "north"], states=list("abcd"), **keys)
    index = pd.Index([f"row {k}" for k in range(40)], name="label")
    data = pd.DataFrame({"north": y[:, 1], "remark": "fine", "east": y[:, 0]}, index=index)
    found, expected = model.filter(data).to_pandas(), model.filter(y)
    assert found.index.identical(index)
    assert list(found) == [*"abcd", *(f"{name}_sd" for name in "abcd"), "nis", "loglik"]
    assert np.array_equal(found[list("abcd")], expected.mean)
    assert model.smooth(data).to_pandas().index.identical(index)
    with pytest.raises(kalmanac.InputError, match=r'no column "east" \(did you mean "easting"'):
        model.filter(data.rename(columns={"east": "easting"}))
    with pytest.raises(TypeError, match="'east' must hold real numbers"):
        model.filter(data.assign(east="far"))


@pytest.mark.parametrize(
    "when",
    [
        SECONDS + 1.7e9,
        DATES,
        DATES.as_unit("ms"),
        DATES.tz_localize("UTC").tz_convert("Europe/Paris"),
        DATES - DATES[0],
        DATES.strftime("%Y-%m-%dT%H:%M:%S.%f"),
        DATES.to_pydatetime().tolist(),
    ],
)
def test_a_time_as_a_column_or_as_the_index(when):
    data = pd.DataFrame({"z": np.nan, "when": when})
    assert_close(walk().filter(data).variance[:, 0], SECONDS, 14)
    assert_close(walk().filter(data.set_index("when")["z"]).variance[:, 0], SECONDS, 14)
    assert_close(
        walk().filter(data["z"].to_numpy(), columns={"when": when}).variance[:, 0], SECONDS, 14
    )


def test_nanosecond_stamps_keep_their_differences():
    when = 1_700_000_000_000_000_000 + np.array([0, 1, 3])
    with pytest.warns(kalmanac.KalmanacWarning, match="t is rounded"):
        assert_close(walk().filter({"z": [None] * 3, "when": when}).variance[:, 0], [0, 1, 3], 14)


def test_a_fault_in_the_data_gives_its_step():
    for z, when, message in [
        ([1, 2, 3], [0, 2, 1], "step 3.*time runs backwards"),
        ([1, np.inf, 3], [0, 1, 2], "step 2.*infinite"),
        ([1, 2, 3], [0, np.nan, 2], "step 2.*missing time"),
        ([1, 2], pd.to_datetime(["2026-01-01", None]), "NaT at step 2"),
    ]:
        with pytest.raises(kalmanac.InputError, match=message):
            walk().filter(pd.DataFrame({"z": z, "when": when}))


def test_the_times_of_a_forecast():
    even = pd.DataFrame({"z": np.nan}, pd.date_range("2026-01-01", periods=4, freq="2s"))
    found = walk().forecast(even, 2).to_pandas()
    assert found.index.equals(pd.date_range("2026-01-01 00:00:08", periods=2, freq="2s"))
    assert_close(found["z_sd"] ** 2, [9, 11], 14)

    uneven = pd.DataFrame({"z": np.nan, "when": SECONDS})
    with pytest.raises(kalmanac.InputError, match="no even spacing: pass the interval as dt="):
        walk().forecast(uneven, 2)
    assert_close(walk().forecast(uneven, 2, dt=5).variance[:, 0], [15, 20], 14)
    assert_close(walk().forecast(uneven, future={"when": [11, 30]}).variance[:, 0], [11, 30], 14)


def test_the_inputs_of_a_forecast():
    model, y = kalmanac.Model(F=1, B=2, Q=0, H=1, R=1, P0=0), [5, 5]
    assert_close(model.forecast(y, 2, u=[1, 1, 3, 4]).mean[:, 0], [10, 18], 14)
    assert_close(
        model.forecast(y, u=[1, 1], future={"u1": [3, 4]}).observations[:, 0], [10, 18], 14
    )
    with pytest.raises(kalmanac.InputError, match="future values of `u1`"):
        model.forecast(y, 2, u=[1, 1])


def test_a_computed_observation():
    model = kalmanac.Model(
        observations=["metres"], define={"metres": "feet / 4"}, F=1, Q=0, H=1, R=1, P0="diffuse"
    )
    assert_close(model.filter(pd.DataFrame({"feet": [8, 16]})).mean[:, 0], [2, 3], 14)
    assert_close(model.filter([2, 4]).mean[:, 0], [2, 3], 14)


def level(**keys):
    return kalmanac.Model(observations=["z"], F=1, Q=1, H=1, R=1, P0=1, **keys)


def test_whole_numbers_that_spell_dates_are_dates_as_in_a_file():
    data = pd.DataFrame({"z": np.nan, "when": [20251231, 20260101]})
    with pytest.warns(kalmanac.KalmanacWarning, match="read as dates.*numbers as floats"):
        assert walk().filter(data).variance[1, 0] == pytest.approx(86400, rel=1e-14)
    assert walk().filter(data.astype(float)).variance[1, 0] == pytest.approx(8870, rel=1e-14)


@pytest.mark.parametrize("frequency", ["W", "MS", "B", "15min"])
def test_dates_that_are_not_one_step_apart_get_a_warning(frequency):
    dates = pd.DatetimeIndex(pd.date_range("2026-01-01", periods=30, freq=frequency).to_numpy())
    whole = pd.DataFrame({"z": 1.0}, dates.rename("when"))
    gappy = whole.drop(dates[10:15] if frequency == "B" else dates[10])
    for model, shaped in [(level(), pd.DataFrame), (level(time="when"), pd.DataFrame.reset_index)]:
        model.filter(shaped(whole))
        with pytest.warns(kalmanac.KalmanacWarning, match=f"jump from {dates[9].date()}"):
            model.filter(shaped(gappy))
    with pytest.warns(kalmanac.KalmanacWarning, match="not in order"):
        level().filter(whole[::-1])
    walk().filter(gappy)


def test_a_forecast_goes_on_from_a_column_of_dates():
    data = pd.DataFrame({"z": 1.0, "when": pd.date_range("2026-01-01", periods=4, freq="MS")})
    found = level(time="when").forecast(data, 2).to_pandas().index
    assert list(found) == [pd.Timestamp("2026-05-01"), pd.Timestamp("2026-06-01")]
