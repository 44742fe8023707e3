"""Comparisons that end a check at the first value that is wrong."""

import math

LOG2_ERROR = 2.0**-17 + 3e-6
"""The most by which the core's binary logarithm is off: half a step of Q16, and its polynomial."""

_FLOAT_ERROR = 1e-12  # of the reference, relatively


def half_step(fraction_bits: int) -> float:
    """The most that rounding to so many fraction bits moves a value."""
    return math.ldexp(0.5, -fraction_bits)


class MismatchError(Exception):
    """A summary's value is not the reference's."""


def expect_equal(name: str, value: object, expected: object) -> None:
    if value != expected:
        raise MismatchError(f"{name} is {_show(value)}, but the reference gives {_show(expected)}")


def expect_close(name: str, value: float | None, expected: float, tolerance: float) -> None:
    """An ``expected`` of NaN asks for a missing value."""
    if value is None or not abs(value - expected) <= tolerance + _FLOAT_ERROR * abs(expected):
        expect_equal(name, value, None if math.isnan(expected) else expected)


def expect_between(
    name: str, value: float | None, lowest: float, highest: float, tolerance: float = 0
) -> None:
    nearest = lowest if value is None else min(max(value, lowest), highest)
    expect_close(name, value, nearest, tolerance)


def _show(value: object) -> str:
    if value is None:
        return "missing"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
