import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
COMMAND = Path(sys.executable).with_name("kalmanac")


def command(*words):
    """What the installed command prints."""
    done = subprocess.run([COMMAND, *map(str, words)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def table(*words):
    return pd.read_csv(io.StringIO(command(*words)))


def random_keys(rng, n=4, m=2, steps=None):
    """A stable, dense model. With `steps`, every matrix varies."""
    first = () if steps is None else (steps,)

    def covariance(size, first=first):
        root = rng.normal(size=(*first, size, size))
        return root @ np.swapaxes(root, -1, -2) + 0.1 * np.eye(size)

    return {
        "F": 0.95 * np.linalg.qr(rng.normal(size=(*first, n, n)))[0],
        "Q": covariance(n),
        "H": rng.normal(size=(*first, m, n)),
        "R": covariance(m),
        "x0": rng.normal(size=n),
        "P0": covariance(n, ()),
    }


def assert_close(found, expected, digits=10):
    """To so many digits of the largest entry, with the same shape and the same gaps."""
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    assert found.shape == expected.shape
    scale = np.abs(expected[np.isfinite(expected)]).max()
    np.testing.assert_allclose(found, expected, rtol=0, atol=10.0**-digits * scale)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def keys(rng):
    return random_keys(rng)


@pytest.fixture
def y(rng):
    return rng.normal(size=(40, 2))
