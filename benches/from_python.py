"""Time the Python package beside its peers, compare their answers, and rewrite reports/python.md."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import simdkalman
from filterpy.kalman import KalmanFilter
from numpy.typing import NDArray
from statsmodels.tsa.statespace import kalman_smoother

import kalmanac

ROUNDS = 9
DIGITS = 7
PAGE = Path(__file__).parents[1] / "reports/python.md"

Array = NDArray[np.float64]
Answer = tuple[Array, Array]


@dataclass
class Job:
    """Each side returns means and covariances."""

    peer: str
    name: str
    steps: int
    theirs: Callable[[], Answer]
    ours: Callable[[], Answer]


def tracker(axes: int) -> dict[str, Array]:
    """Constant velocity, turned so that no matrix has a zero to skip."""
    n, turn = 2 * axes, np.linalg.qr(np.random.default_rng(0).normal(size=(2 * axes, 2 * axes)))[0]
    return {
        "F": turn @ np.kron([[1, 0.1], [0, 1]], np.eye(axes)) @ turn.T,
        "Q": 0.01 * (np.eye(n) + 0.5),
        "H": np.eye(axes, n) @ turn.T,
        "R": np.eye(axes) + 0.25,
        "x0": np.zeros(n),
        "P0": np.eye(n),
    }


def moments(result: kalmanac.Estimates) -> Answer:
    return result.mean, result.covariance


def against_statsmodels(steps: int) -> Iterator[Job]:
    keys = tracker(2)
    model = kalmanac.Model(first_step="update", **keys)
    y = model.simulate(steps).observations
    peer = kalman_smoother.KalmanSmoother(2, 4)
    peer.bind(y)
    peer["transition"], peer["state_cov"], peer["selection"] = keys["F"], keys["Q"], np.eye(4)
    peer["design"], peer["obs_cov"] = keys["H"], keys["R"]
    peer.initialize_known(keys["x0"], keys["P0"])
    peer.set_smoother_output(kalman_smoother.SMOOTHER_STATE | kalman_smoother.SMOOTHER_STATE_COV)

    def theirs(results: Any, name: str) -> Answer:
        return getattr(results, name).T, np.moveaxis(getattr(results, name + "_cov"), -1, 0)

    yield Job(
        "statsmodels",
        f"`filter`, {steps:,} steps",
        steps,
        lambda: theirs(peer.filter(), "filtered_state"),
        lambda: moments(model.filter(y, check="off")),
    )
    yield Job(
        "statsmodels",
        f"`smooth`, {steps:,} steps",
        steps,
        lambda: theirs(peer.smooth(), "smoothed_state"),
        lambda: moments(model.smooth(y, check="off")),
    )


def against_filterpy(name: str, reads: bool, sets: bool) -> Job:
    keys = tracker(2)
    model = kalmanac.Model(**keys)
    y = model.simulate(5000).observations

    def loop(kf: Any, mean: str, covariance: str) -> Answer:
        for z in y:
            if sets:
                kf.F, kf.Q = keys["F"], keys["Q"]
            kf.predict()
            kf.update(z)
            if reads:
                getattr(kf, mean)
        return getattr(kf, mean), getattr(kf, covariance)

    def theirs() -> Answer:
        kf = KalmanFilter(4, 2)
        kf.F, kf.Q, kf.H, kf.R, kf.x, kf.P = keys.values()
        return loop(kf, "x", "P")

    return Job(
        "FilterPy", name, len(y), theirs, lambda: loop(kalmanac.Filter(model), "mean", "covariance")
    )


def against_simdkalman(axes: int, series: int, steps: int, has_gaps: bool, smooths: bool) -> Job:
    keys, generator = tracker(axes), np.random.default_rng(1)
    model = kalmanac.Model(first_step="update", **keys)
    y = generator.normal(size=(series, steps, axes))
    y[generator.random((series, steps)) < 0.1 * has_gaps] = np.nan
    peer = simdkalman.KalmanFilter(keys["F"], keys["Q"], keys["H"], keys["R"])

    def theirs() -> Answer:
        found = peer.compute(
            y, 0, keys["x0"], keys["P0"], smoothed=smooths, filtered=not smooths, observations=False
        )
        states = (found.smoothed if smooths else found.filtered).states
        return states.mean, states.cov

    def ours() -> Answer:
        return moments(model.smooth(y, check="off") if smooths else model.filter(y, check="off"))

    name = f"`{'smooth' if smooths else 'filter'}`, {series:,} series of {steps:,} steps"
    name += " at (2, 1)" * (axes == 1) + ", each with its own gaps" * has_gaps
    return Job("simdkalman", name, series * steps, theirs, ours)


def jobs() -> Iterator[Job]:
    yield from against_statsmodels(1000)
    yield from against_statsmodels(100_000)
    yield against_filterpy("`predict` and `update` in a loop", False, False)
    yield against_filterpy("The same, reading the mean", True, False)
    yield against_filterpy("The same, setting F and Q", False, True)
    for smooths in False, True:
        for has_gaps in False, True:
            yield against_simdkalman(2, 200, 1000, has_gaps, smooths)
            yield against_simdkalman(1, 2000, 200, has_gaps, smooths)


def seconds(work: Callable[[], Answer]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def row(job: Job) -> str:
    for theirs, ours in zip(job.theirs(), job.ours(), strict=True):
        if not np.abs(ours - theirs).max() <= 10.0**-DIGITS * np.abs(theirs).max():
            raise SystemExit(f"{job.peer} has another answer to: {job.name}")
    rounds = [(seconds(job.theirs), seconds(job.ours)) for _ in range(ROUNDS)]
    ratios = sorted(theirs / ours for theirs, ours in rounds)
    step = statistics.median(ours for _, ours in rounds) / job.steps
    spread = f"{ratios[1]:.1f} to {ratios[-2]:.1f}"
    line = f"| {job.peer} | {job.name} | {statistics.median(ratios):.1f} | {spread} | {step * 1e9:,.0f} |\n"
    print(line, end="", flush=True)
    return line


def main() -> None:
    peers = ", ".join(
        f"{name} {version(name)}" for name in ["statsmodels", "filterpy", "simdkalman", "numpy"]
    )
    PAGE.write_text(f"""\
# Speed from Python

`python benches/from_python.py` writes this page. A ratio is the peer's time over kalmanac's, in `sqrt` and f64 with
`check="off"`. The model is dense, with 4 states and 2 observations unless a row says otherwise. Both sides keep every
mean and covariance, and the two must agree to {DIGITS} digits.

| Against | Job | Ratio | Spread | Our ns for a step |
|---|---|--:|--:|--:|
{"".join(map(row, jobs()))}
The two sides take turns for {ROUNDS} rounds. The ratio is the median, and the spread leaves out the lowest and the highest.
The peers use one thread. kalmanac uses every core for many series, and one for a single series. Series
without gaps share one array of covariances, where simdkalman fills one for each. Gaps are a tenth of the steps.

Measured on {os.cpu_count()} cores of {platform.machine()}, with Python {platform.python_version()}, {peers}.
""")


if __name__ == "__main__":
    main()
