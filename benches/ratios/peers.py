"""Times statsmodels and JAX on request, on one thread. worker.rs has the protocol."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from statsmodels.tsa.arima.model import ARIMA  # type: ignore[import-untyped]
from statsmodels.tsa.statespace import (  # type: ignore[import-untyped]
    kalman_filter,
    kalman_smoother,
    structural,
)

jax.config.update("jax_enable_x64", True)

PERIOD = 64

Matrix = NDArray[np.float64]
# Given a number of steps, makes the work to be timed, which returns its answer.
Subject = Callable[[int], Callable[[], Matrix]]


@dataclass
class Problem:
    f: Matrix
    q: Matrix
    h: Matrix
    r: Matrix
    observations: Matrix

    def rows(self, steps: int) -> Matrix:
        period = self.observations.shape[1]
        return np.ascontiguousarray(self.observations.T[np.arange(steps) % period])


def read_problem(words: list[str]) -> Problem:
    n, m, numbers = int(words[0]), int(words[1]), np.array(words[2:], dtype=float)
    matrices: list[Matrix] = []
    for rows, columns in [(n, n), (n, n), (m, n), (m, m)]:
        entries, numbers = np.split(numbers, [rows * columns])
        matrices.append(entries.reshape((rows, columns), order="F"))
    f, q, h, r = matrices
    return Problem(f, q, h, r, numbers.reshape((m, -1), order="F"))


def state_space(problem: Problem, steps: int, kind: Any = kalman_filter.KalmanFilter) -> Any:
    m, n = problem.h.shape
    # A tolerance of 0 turns off the shortcut that stops updating P once it has settled.
    model = kind(m, n, tolerance=0)
    model.bind(problem.rows(steps))
    model["transition"], model["state_cov"] = problem.f, problem.q
    model["design"], model["obs_cov"] = problem.h, problem.r
    model["selection"] = np.eye(n)
    model.initialize_known(np.zeros(n), problem.f @ problem.f.T + problem.q)
    return model


def statsmodels_core(problem: Problem, steps: int) -> Callable[[], Matrix]:
    """The compiled loop alone, keeping no history."""
    model = state_space(problem, steps)
    model.set_conserve_memory(kalman_filter.MEMORY_CONSERVE)

    def run() -> Matrix:
        core = model._filter()
        assert not core.converged
        return np.asarray(core.filtered_state)[:, -1]

    return run


def statsmodels_filter(problem: Problem, steps: int) -> Callable[[], Matrix]:
    """The call that users make."""
    model = state_space(problem, steps)

    def run() -> Matrix:
        results = model.filter()
        assert not results.converged
        return np.asarray(results.filtered_state)[:, -1]

    return run


def statsmodels_smooth(outputs: int, problem: Problem, steps: int) -> Callable[[], Matrix]:
    """The answer is the first row's mean and deviations."""
    model = state_space(problem, steps, kalman_smoother.KalmanSmoother)

    def run() -> Matrix:
        results = model.smooth(smoother_output=outputs)
        deviations = np.sqrt(np.diag(results.smoothed_state_cov[:, :, 0]))
        return np.concatenate([results.smoothed_state[:, 0], deviations])

    return run


def statsmodels_arma(problem: Problem, _: int) -> Callable[[], Matrix]:
    """Each fit starts from the values that statsmodels chooses."""
    model = ARIMA(problem.observations[0], order=(1, 0, 1), trend="c")
    return lambda: np.asarray(model.fit().params)


def statsmodels_structural(problem: Problem, _: int) -> Callable[[], Matrix]:
    y = problem.observations[0]
    model = structural.UnobservedComponents(y, "lltrend", seasonal=12)
    return lambda: np.asarray(model.fit(disp=False).params)


@jax.jit
def scan(f: jax.Array, q: jax.Array, h: jax.Array, r: jax.Array, rows: jax.Array) -> jax.Array:
    Estimate = tuple[jax.Array, jax.Array]

    def step(estimate: Estimate, y: jax.Array) -> tuple[Estimate, None]:
        x, p = f @ estimate[0], f @ estimate[1] @ f.T + q
        projected = h @ p
        factor = jax.scipy.linalg.cho_factor(projected @ h.T + r)
        gain = jax.scipy.linalg.cho_solve(factor, projected).T
        p = p - gain @ projected
        return (x + gain @ (y - h @ x), (p + p.T) / 2), None

    return jax.lax.scan(step, (jnp.zeros(len(f)), jnp.eye(len(f))), rows)[0][0]


def jitted(problem: Problem, steps: int) -> Callable[[], Matrix]:
    matrices = [problem.f, problem.q, problem.h, problem.r, problem.rows(steps)]
    arguments = [jnp.asarray(matrix) for matrix in matrices]
    return lambda: np.asarray(scan(*arguments))


PEERS: dict[str, Callable[[Problem, int], Callable[[], Matrix]]] = {
    "statsmodels": statsmodels_core,
    "statsmodels-filter": statsmodels_filter,
    "statsmodels-smooth": partial(statsmodels_smooth, kalman_smoother.SMOOTHER_ALL),
    "statsmodels-states": partial(
        statsmodels_smooth,
        kalman_smoother.SMOOTHER_STATE | kalman_smoother.SMOOTHER_STATE_COV,
    ),
    "statsmodels-arma": statsmodels_arma,
    "statsmodels-structural": statsmodels_structural,
    "jax": jitted,
}


def load(name: str, problem: Problem) -> Subject:
    @cache
    def warmed(steps: int) -> Callable[[], Matrix]:
        run = PEERS[name](problem, steps)
        run()
        return run

    return warmed


def main() -> None:
    subjects: list[Subject] = []
    for line in sys.stdin:
        request, subject, *words = line.split()
        if request == "load":
            subjects.append(load(subject, read_problem(words)))
            print(*subjects[-1](PERIOD)().tolist(), flush=True)
        else:
            run = subjects[int(subject)](int(words[0]))
            start = time.perf_counter()
            answer = run()
            print(time.perf_counter() - start, *answer.tolist(), flush=True)


if __name__ == "__main__":
    main()
