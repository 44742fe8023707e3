"""Series whose dimension is known, as RR intervals, and an ECG strip."""

from functools import cache

import numpy as np
from scipy.integrate import odeint

from ecgpatch import synthetic

GOLDEN = (1 + 5**0.5) / 2


def as_rr_ms(x):
    return 800 + 100 * (x - x.mean()) / x.std()


def sine(count, step=0.3):
    return as_rr_ms(np.sin(step * np.arange(count)))


def torus(count, step=0.5):
    return as_rr_ms(np.sin(step * np.arange(count)) + np.sin(GOLDEN * step * np.arange(count)))


def lorenz(count):
    def flow(state, _):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return as_rr_ms(odeint(flow, (1, 1, 1), 0.1 * np.arange(count + 200))[200:, 0])


def henon(count):
    x = [0.1, 0.1]
    for _ in range(count + 100):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return as_rr_ms(np.array(x[-count:]))


def noise(count, seed=0):
    return as_rr_ms(np.random.default_rng(seed).normal(size=count))


@cache
def strip_mv():
    """2,500 samples at 125 Hz."""
    return synthetic.healthy(20).ecg_mv()[::2]
