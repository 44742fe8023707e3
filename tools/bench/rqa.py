"""RQA beside pyunicorn, strip by strip.

Both are timed in one process, in turn and in processor time, so that a busy machine slows both.
"""

import time
from collections.abc import Callable, Sequence

import numpy as np

import ecgpatch
from ecgpatch.arrays import Floats

STRIP_SAMPLES = 2500
_DIM, _DELAY, _RADIUS_SD = 4, 2, 0.3
_ROUNDS = 7
_AGREEMENT = 1e-3  # pyunicorn rounds the samples to single precision

Measures = tuple[float, float, float, float]


def radius_of(strip: Floats) -> float:
    return _RADIUS_SD * float(strip.std())


def ours(strip: Floats, radius: float) -> Measures:
    found = ecgpatch.rqa(strip, dim=_DIM, delay=_DELAY, radius=radius)
    return found.recurrence, found.determinism, found.entropy, found.laminarity


def pyunicorns(strip: Floats, radius: float) -> Measures:
    from pyunicorn.timeseries import RecurrencePlot

    plot = RecurrencePlot(
        strip, metric="euclidean", dim=_DIM, tau=_DELAY, threshold=radius, silence_level=2
    )
    return plot.recurrence_rate(), plot.determinism(), plot.diag_entropy(), plot.laminarity()


def _run(
    measure: Callable[[Floats, float], Measures], strips: Sequence[Floats]
) -> tuple[list[Measures], list[float]]:
    found, times_s = [], []
    for strip in strips:
        radius, began = radius_of(strip), time.process_time()
        found.append(measure(strip, radius))
        times_s.append(time.process_time() - began)
    return found, times_s


def time_both(strips: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Our fastest time on each strip, and pyunicorn's, in seconds. Fails if their values differ.

    No strip is run twice in a row, which would let the processor learn its branches.
    """
    rounds = []
    for _ in range(_ROUNDS):
        (found, ours_s), (expected, theirs_s) = _run(ours, strips), _run(pyunicorns, strips)
        np.testing.assert_allclose(found, expected, rtol=_AGREEMENT)
        rounds.append((ours_s, theirs_s))
    fastest_s = np.min(rounds, axis=0)
    return fastest_s[0], fastest_s[1]
