"""The package puts the command on the path, and gives what it gives."""

import json
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest

import kalmanac
from conftest import COMMAND, EXAMPLES, assert_close, command, random_keys, table


def test_its_version_and_exit_status():
    assert command("--version") == f"kalmanac {kalmanac.__version__}\n"
    done = subprocess.run([COMMAND, "filter"], capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "Usage: kalmanac filter" in done.stderr


def test_ctrl_c_ends_it():
    words = [COMMAND, "simulate", EXAMPLES / "level.toml", "--steps", str(10**12)]
    # A child of a process that ignores SIGINT would ignore it too.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    child = subprocess.Popen(words, stdout=subprocess.PIPE)
    signal.signal(signal.SIGINT, before)
    with child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == -signal.SIGINT


@pytest.mark.parametrize("name", ["nile", "airline", "singer", "range-bearing", "turn"])
def test_an_example(tmp_path, name):
    path, csv = EXAMPLES / f"{name}.toml", tmp_path / "data.csv"
    model, data = kalmanac.Model.load(path), table("simulate", path, "--steps", 40, "--seed", 5)
    ours = model.simulate(40, seed=5).to_pandas()
    assert np.array_equal(ours, data[list(ours)])
    data.to_csv(csv, index=False)
    for found, words in [
        (model.filter(data, gate=True), ["filter", "--gate=0.9999"]),
        (model.smooth(data, form="ud", lag=20), ["smooth", "--form", "ud", "--lag", 20]),
        (model.forecast(data, 5), ["forecast", "--steps", 5]),
    ]:
        found, expected = found.to_pandas(), table(*words, path, csv)
        for column in found.columns.drop("rejected", errors="ignore"):
            assert_close(found[column], expected[column], 13)
    assert model.consistency(data).to_dict() == json.loads(
        subprocess.run(
            [COMMAND, "consistency", path, csv, "--json"], capture_output=True, check=False
        ).stdout
    )


def test_the_gate_makes_a_wild_step_a_missing_one():
    model = kalmanac.Model(F=1, Q="q", H=1, R="r", P0="diffuse", parameters={"q": 1, "r": 4})
    wild, blank = (model.simulate(200).observations.copy() for _ in range(2))
    wild[[20, 150]], blank[[20, 150]] = 900, np.nan
    for lag in None, 3:
        found = model.smooth(np.stack([wild, blank]), gate=True, lag=lag)
        assert np.argwhere(found.rejected).tolist() == [[0, 20], [0, 150]]
        assert_close(found.mean[0], model.smooth(blank, lag=lag).mean, 13)
    assert np.array_equal(model.forecast(wild, 3, gate=True).mean, model.forecast(blank, 3).mean)
    fit = model.fit(wild, gate=True)
    assert fit.rejected == (21, 151) and fit.parameters == model.fit(blank).parameters


def test_a_saved_model_has_every_digit(tmp_path, rng, y):
    names = {"observations": ['a "b"', "é\\"], "states": [{"name": "p", "size": 4}]}
    paths = tmp_path / "model.toml", tmp_path / "data.csv"
    y[3, 1] = np.nan
    for steps in None, 40:
        model = kalmanac.Model(B=rng.normal(size=4), **names, **random_keys(rng, steps=steps))
        u = rng.normal(size=40)
        model.save(paths[0], data=paths[1], y=y, u=u)
        expected = table("filter", *paths)[list(model.states)]
        assert np.array_equal(model.filter(y, u=u).mean, expected)
    with pytest.raises(kalmanac.InputError, match="needs a data file"):
        model.save(paths[0])


def test_a_saved_model_keeps_its_comments_and_takes_new_parameters(tmp_path):
    kalmanac.Model.load(EXAMPLES / "nile.toml").with_parameters(q=7).save(tmp_path / "new.toml")
    assert (tmp_path / "new.toml").read_text().startswith("#")
    assert kalmanac.Model.load(tmp_path / "new.toml").matrix("Q").tolist() == [[7]]
    with pytest.raises(FileNotFoundError):
        kalmanac.Model.load(tmp_path / "absent.toml")


def test_adapted_noise(tmp_path, keys, y):
    model, paths = kalmanac.Model(**keys), (tmp_path / "model.toml", tmp_path / "data.csv")
    model.save(paths[0], data=paths[1], y=y)
    found, expected = (
        model.filter(y, adapt="qr", memory=20),
        table("filter", *paths, "--adapt", "qr", "--memory", 20),
    )
    assert np.array_equal(found.Q.reshape(40, 16), expected.filter(like="Q_"))
    assert np.array_equal(found.R.reshape(40, 4), expected.filter(like="R_"))


def test_saved_data_keep_their_dates_and_their_last_gaps(tmp_path):
    model = kalmanac.Model(F=1, Q=1, H=1, R=1, P0=1)
    paths, y = (tmp_path / "model.toml", tmp_path / "data.csv"), [1, np.nan, 3, np.nan, np.nan]
    for data in y, pd.Series(y, pd.period_range("2026-01", periods=5, freq="M")):
        model.save(paths[0], data=paths[1], y=data)
        assert np.array_equal(table("filter", *paths)["x1_sd"], model.filter(y).sd[:, 0])
    assert paths[1].read_text().startswith("date,y1\n2026-01-01,1.0\n2026-02-01,NaN\n")
