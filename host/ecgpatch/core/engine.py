"""One running core: samples or intervals in, records out."""

from array import array
from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from itertools import count
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch.arrays import Samples, as_series
from ecgpatch.core._native import ffi, lib
from ecgpatch.errors import EcgpatchError, InputError
from ecgpatch.records import LABELS, split

RECORD_MAX_BYTES: int = lib.ECGP_RECORD_MAX_BYTES
SLICE_DEFAULT: int = lib.ECGP_SLICE_DEFAULT

_SINK_BYTES = 16384
_LONGEST_GAP_MS = 2**32 - 1


class Setting(NamedTuple):
    default: int
    minimum: int
    maximum: int


def _list_settings() -> Iterator[tuple[str, Setting]]:
    for index in count():
        row = lib.ecgp_setting(index)
        if row == ffi.NULL:
            return
        yield ffi.string(row.name).decode(), Setting(row.initial, row.minimum, row.maximum)


SETTINGS: Mapping[str, Setting] = dict(_list_settings())


def complete_settings(settings: Mapping[str, int] | None) -> dict[str, int]:
    """Every setting of a core that was given these."""
    return {name: setting.default for name, setting in SETTINGS.items()} | dict(settings or {})


def _config(settings: Mapping[str, int]) -> object:
    config = ffi.new("ecgp_config_t *")
    lib.ecgp_config_default(config)
    for name, value in settings.items():
        if name not in SETTINGS:
            close = get_close_matches(str(name), SETTINGS, n=1)
            hint = f"did you mean {close[0]}?" if close else "they are " + ", ".join(SETTINGS)
            raise InputError(f"there is no setting {name!r}; {hint}")
        _, low, high = SETTINGS[name]
        if isinstance(value, bool) or not isinstance(value, Integral) or not low <= value <= high:
            raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
        lib.ecgp_config_set(config, name.encode(), int(value))
    return config


def _checked(result: int) -> int:
    if result == lib.ECGP_ERR_STATE:
        raise EcgpatchError("the core has finished, or was started for the other kind of input")
    if result == lib.ECGP_ERR_SPACE:
        raise EcgpatchError(f"a record needs a buffer of {RECORD_MAX_BYTES} bytes")
    if result < 0:
        raise InputError("a setting, interval or label is out of range")
    return result


class Core:
    """The C core and its state.

    ``push``, ``step`` and ``pop`` are the calls that the patch makes. ``feed``, ``feed_rr`` and
    ``close`` run that loop to the end, and give the same records.
    """

    def __init__(self, settings: Mapping[str, int] | None = None, rr_input: bool = False) -> None:
        self._state = ffi.new("ecgp_t *")
        _checked(lib.ecgp_init(self._state, _config(settings or {}), int(rr_input)))
        self._sink_bytes = ffi.new("uint8_t[]", _SINK_BYTES)
        self._sink = ffi.new("ecgp_sink_t *", {"bytes": self._sink_bytes, "capacity": _SINK_BYTES})
        self._rounding_ms = 0.0

    def push(self, samples: "array[int] | Samples", start: int, count: int) -> int:
        """Offer ``count`` samples from ``start``. Returns how many were taken."""
        if samples.itemsize != 2 or not 0 <= start <= start + count <= len(samples):
            raise InputError(f"the buffer does not hold {count} 16-bit samples from {start}")
        buffer = ffi.from_buffer("int16_t[]", samples)
        return _checked(lib.ecgp_push(self._state, buffer + start, count))

    def step(self, slice_size: int = SLICE_DEFAULT) -> bool:
        """Do one piece of work. Returns whether there may be more."""
        return bool(lib.ecgp_step(self._state, slice_size))

    def pop(self, buffer: bytearray) -> int:
        """Move the oldest record into ``buffer``. Returns its size, or 0 if there is none."""
        return _checked(lib.ecgp_pop(self._state, ffi.from_buffer(buffer), len(buffer)))

    def finish(self) -> None:
        lib.ecgp_finish(self._state)

    def set_clock(self, hour_at_s: int) -> None:
        lib.ecgp_set_clock(self._state, hour_at_s % 3600)

    def heart_rate_bpm(self) -> int:
        return int(lib.ecgp_heart_rate_bpm(self._state))

    def feed(self, samples_uv: Samples) -> list[bytes]:
        samples = ffi.from_buffer("int16_t[]", np.ascontiguousarray(samples_uv, np.int16))
        return self._run(
            lambda at: lib.ecgp_feed(self._state, samples + at, len(samples) - at, self._sink)
        )

    def feed_rr(self, rr_ms: ArrayLike, labels: ArrayLike | None = None) -> list[bytes]:
        """Take intervals, of which a negative one is a gap, and the labels of their last beats."""
        given_ms = as_series(rr_ms, "rr_ms")
        if (np.abs(given_ms) >= _LONGEST_GAP_MS).any():
            raise InputError("an interval or gap is longer than 49 days")
        if labels is None:
            codes = np.full(len(given_ms), lib.ECGP_LABEL_AUTO, np.uint8)
        else:
            codes = np.asarray(labels, np.uint8)
            if codes.shape != given_ms.shape:
                raise InputError(f"each interval needs one label, an index into {LABELS}")
        # Beat times are rounded, not intervals, so that fractions of a millisecond do not add up.
        ends_ms = self._rounding_ms + np.cumsum(np.abs(given_ms))
        whole_ends_ms = np.floor(ends_ms + 0.5)
        if len(ends_ms):
            self._rounding_ms = float(ends_ms[-1] - whole_ends_ms[-1])
        whole_ms = np.copysign(np.diff(whole_ends_ms, prepend=0), given_ms).astype(np.int64)
        intervals = ffi.from_buffer("int64_t[]", whole_ms[whole_ms != 0])
        marks = ffi.from_buffer("uint8_t[]", codes[whole_ms != 0])
        return self._run(
            lambda at: lib.ecgp_feed_rr(
                self._state, intervals + at, marks + at, len(intervals) - at, self._sink
            )
        )

    def close(self) -> list[bytes]:
        """End the input, and return the last records."""
        self.finish()
        return self._run(lambda _: int(lib.ecgp_drain(self._state, self._sink)))

    def _run(self, feed_from: Callable[[int], int]) -> list[bytes]:
        records: list[bytes] = []
        taken = 0
        while True:
            self._sink.size = 0
            taken += _checked(feed_from(taken))
            records += split(ffi.buffer(self._sink_bytes, self._sink.size)[:])
            if not self._sink.full:
                return records
