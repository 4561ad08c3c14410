"""Threads, signals and other processes."""

import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kalmanac
from conftest import random_keys

# Each call would take many minutes. The thread that sends Ctrl-C runs only if the GIL is free.
INTERRUPTED = """
import os, signal, threading, numpy as np, kalmanac
signal.signal(signal.SIGINT, signal.default_int_handler)
n = 300
model = kalmanac.Model(F=np.eye(n) + np.eye(n, k=1) / 9, Q="q", H=np.ones(n), R=1, P0=1, parameters=dict(q=1))
small = kalmanac.Model(F=1, Q=1, H=1, R=1, P0=1)
y = np.ones((20_000, 1))
lean = dict(precision="dd", covariance=False)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    print(small.filter([3.0]).mean.round(9))
"""


@pytest.mark.parametrize(
    "call",
    [
        "model.filter(y, **lean)",
        "model.filter([y, y, y], **lean)",
        "model.smooth(y, **lean)",
        "model.fit(y)",
        "model.compare(y)",
        "small.compare(steps=10**12)",
        "small.consistency(runs=10**9)",
    ],
)
def test_ctrl_c_stops_a_long_call(call):
    script = INTERRUPTED.format(call=call)
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=False
    )
    assert (done.stdout, done.stderr, done.returncode) == ("[[2.]]\n", "", 0)


def test_threads_do_not_change_each_other_s_rounding(keys, y):
    model = kalmanac.Model(**keys)

    def run(fused):
        return model.filter(y, precision="f32", check="off", fused=fused).mean.tobytes()

    expected = {fused: run(fused) for fused in (True, False, None)}
    assert expected[True] != expected[False]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, [*expected] * 100)) == [*expected.values()] * 100


def recommend(model):
    return model.compare(precisions="f64", forms="ud")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_has_threads_of_its_own(rng):
    model = kalmanac.Model(**random_keys(rng, steps=20))
    expected = recommend(model).recommendation
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(recommend, [model]).get(120).recommendation == expected


def test_results_and_errors_can_be_pickled(keys, y):
    result = kalmanac.Model(**keys).filter(y)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).covariance, result.covariance)
    with pytest.raises(kalmanac.BreakdownError) as caught:
        kalmanac.Model(F=1e300, Q=0, H=1, R=1, x0=1, P0=0).filter([1, 1], check="off")
    assert pickle.loads(pickle.dumps(caught.value)).step == caught.value.step
