"""Records of the three measures (docs/summary-records.md).

A missing value is None, and the summary's ``reason`` then says why.
"""

import math
import struct
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Self

from ecgpatch.errors import RecordError
from ecgpatch.records.wire import RawRecord, Record

RQA_LAYOUT = struct.Struct("<II6B7IH")
_FIRST_RQA_LAYOUT = struct.Struct("<II6B7I")
SCALING_LAYOUT = struct.Struct("<3I")
ALPHA_BINS = 44
ALPHA_BIN_WIDTH = 0.05
HISTOGRAM_LAYOUT = struct.Struct(f"<IIHh{2 * ALPHA_BINS}H")
PD2I_LAYOUT = struct.Struct("<IIHHBB4H3IBB4H")
_FIRST_PD2I_LAYOUT = struct.Struct("<IIHHBB4H3I")

STRIP_MS = 20_000
STRIP_PERIOD_MS = 8
SCALING_INTERVALS = 500
PEAK_POINTS = 20
"""Fewer make no peak. Five isolated ectopic beats give this many."""
PD2I_LIMIT = 1.4
FIRST_PD2I_RULES = 1
PD2I_RULES = 2

FLAT = "the signal is flat"
NO_RECURRENCE = "nothing recurs outside the Theiler window"
NO_LINES = "there are no diagonal lines"
TOO_FEW_ECTOPIC = "too few ectopic beats for delta alpha"
TOO_FEW_SINUS = "too few sinus beats for delta alpha"
LONE_PEAK = "no wide delta alpha, as a peak is only the bin of lone points"
IRREGULAR = "an irregular, AF-like rhythm"
FREQUENT_ECTOPY = "frequent ectopic beats or artefacts"
TOO_FEW_INTERVALS = "too few normal intervals"
TOO_FEW_ACCEPTED = "too few estimates were accepted"

_PD2I_REASONS = (None, IRREGULAR, FREQUENT_ECTOPY, TOO_FEW_INTERVALS, TOO_FEW_ACCEPTED)
_POINTS = SCALING_INTERVALS - 2
_MISSING = 0xFFFFFFFF
_DELTA_MISSING = -0x8000


def _from_fixed(value: int, fraction_bits: int) -> float | None:
    return None if value == _MISSING else math.ldexp(value, -fraction_bits)


def _flag(name: str, value: int) -> bool:
    if value > 1:
        raise RecordError(f"{name} is {value} in a summary, but must be 0 or 1")
    return bool(value)


def _recorded(**settings: int | None) -> dict[str, int]:
    return {name: value for name, value in settings.items() if value is not None}


@dataclass(frozen=True, slots=True)
class _Summary(Record):
    """What the three summaries share: a span of time, and a reason for any missing value."""

    duration_ms: int
    reason: str | None

    @property
    def end_ms(self) -> int:
        return self.time_ms + self.duration_ms


@dataclass(frozen=True, slots=True)
class RqaSummary(_Summary):
    """Recurrence quantification of the 20 s strip of ECG that starts at ``time_ms``.

    The six measures and their parameters are those of ``ecgpatch.rqa``, with ``delay`` in samples
    of 8 ms and the radius in microvolts. A missing value is None, and ``reason`` says why.
    """

    dim: int
    delay: int
    radius_uv: float | None
    recurrence: float | None
    determinism: float | None
    ratio: float | None
    entropy: float | None
    mutual_information: float | None
    laminarity: float | None
    min_line: int = 2
    theiler: int = 1
    radius_percent: int = 30
    """Of the strip's standard deviation."""
    sinus: bool = True
    """Whether every beat in the strip is labelled N."""
    end_index: int = 0
    """The index of the first beat after the strip. The first release's may be up to 5 s later."""
    period_s: int | None = None
    """The time between strips, or None in a summary of the first release."""

    @property
    def settings(self) -> dict[str, int]:
        """The core's settings that made it, as far as its record holds them."""
        return _recorded(
            rqa_period_s=self.period_s,
            rqa_dim=self.dim,
            rqa_delay=self.delay,
            rqa_radius_percent=self.radius_percent,
            rqa_min_line=self.min_line,
            rqa_theiler=self.theiler,
        )

    @classmethod
    def decode(cls, raw: RawRecord) -> Self:
        is_first = len(raw.payload) == _FIRST_RQA_LAYOUT.size
        fields = (_FIRST_RQA_LAYOUT if is_first else RQA_LAYOUT).unpack(raw.payload)
        duration_ms, end_index, sinus, dim, delay, min_line, theiler, percent, squared = fields[:9]
        recurrence, determinism, laminarity, ratio, entropy, information = map(
            _from_fixed, fields[9:15], (30, 30, 30, 14, 16, 16)
        )
        lacks = ((recurrence, FLAT), (determinism, NO_RECURRENCE), (entropy, NO_LINES))
        return cls(
            raw.time_ms,
            duration_ms,
            reason=next((reason for value, reason in lacks if value is None), None),
            dim=dim,
            delay=delay,
            radius_uv=math.sqrt(squared) or None,
            recurrence=recurrence,
            determinism=determinism,
            ratio=ratio,
            entropy=entropy,
            mutual_information=information,
            laminarity=laminarity,
            min_line=min_line,
            theiler=theiler,
            radius_percent=percent,
            sinus=_flag("the sinus flag", sinus),
            end_index=end_index,
            period_s=None if is_first else fields[15],
        )


@dataclass(frozen=True, slots=True)
class AlphaHistogram:
    """The histogram N(alpha) of the scaling index, at the radii ``r1_ms`` and ``r2_ms``.

    ``sinus`` and ``ectopic`` count the points in each bin, and bin ``k`` starts at
    ``k * bin_width``. ``delta_alpha`` is the ectopic peak minus the sinus peak, or None if it
    is not measured, and ``reason`` then says why.
    """

    r1_ms: float
    r2_ms: float
    bin_width: float
    sinus: tuple[int, ...]
    ectopic: tuple[int, ...]
    lone: int
    """Points with no neighbour within ``r2_ms``."""
    delta_alpha: float | None
    peak_distance: float | None = None
    """Between the fullest bins, as the core recorded it, even if one is the bin of lone points."""

    @property
    def reason(self) -> str | None:
        """Why ``delta_alpha`` is missing, if it is."""
        if self.delta_alpha is not None:
            return None
        if min(sum(self.sinus), sum(self.ectopic)) >= PEAK_POINTS:
            return LONE_PEAK
        return TOO_FEW_ECTOPIC if sum(self.ectopic) < sum(self.sinus) else TOO_FEW_SINUS

    @property
    def delta_mean_alpha(self) -> float | None:
        """The mean alpha of the ectopic points minus that of the sinus points, given two peaks."""
        if min(sum(self.sinus), sum(self.ectopic)) < PEAK_POINTS:
            return None
        bins = range(len(self.sinus))
        return (fmean(bins, self.ectopic) - fmean(bins, self.sinus)) * self.bin_width

    def without_lone_peak(self) -> Self:
        """The same, but with no ``delta_alpha`` if a peak is in a bin that only lone points reach.

        Their alpha follows from the radii and the size of the window, whatever the rhythm. A point
        with one neighbour has at most the alpha of half the window's points.
        """
        peak = max(counts.index(max(counts)) for counts in (self.sinus, self.ectopic))
        is_lone = peak * self.bin_width * math.log(self.r1_ms / self.r2_ms) > math.log(_POINTS / 2)
        return replace(self, delta_alpha=None) if is_lone else self

    @property
    def points(self) -> int:
        return sum(self.sinus) + sum(self.ectopic)

    @property
    def lone_share(self) -> float | None:
        return self.lone / self.points if self.points else None

    @classmethod
    def decode(cls, data: bytes) -> Self:
        r1_q16, r2_q16, lone, delta_bins, *counts = HISTOGRAM_LAYOUT.unpack(data)
        if not 0 < r2_q16 < r1_q16:
            raise RecordError("a scaling summary's inner radius is not between 0 and its outer one")
        distance = None if delta_bins == _DELTA_MISSING else round(delta_bins * ALPHA_BIN_WIDTH, 2)
        return cls(
            r1_ms=math.ldexp(r1_q16, -16),
            r2_ms=math.ldexp(r2_q16, -16),
            bin_width=ALPHA_BIN_WIDTH,
            sinus=tuple(counts[::2]),
            ectopic=tuple(counts[1::2]),
            lone=lone,
            delta_alpha=distance,
            peak_distance=distance,
        )


@dataclass(frozen=True, slots=True)
class ScalingSummary(_Summary):
    """The scaling index of the 500 intervals that follow the beat at ``time_ms``.

    The histograms are always whole: ``reason`` is about their ``delta_alpha`` alone.
    """

    published: AlphaHistogram
    wide: AlphaHistogram
    first_index: int = 0
    beats: int = 0

    @property
    def settings(self) -> dict[str, int]:
        """The core's settings that made it."""
        return {"scaling_wide_r2_ms": round(self.wide.r2_ms)}

    @classmethod
    def decode(cls, raw: RawRecord) -> Self:
        duration_ms, first_index, beats = SCALING_LAYOUT.unpack_from(raw.payload)
        histograms = raw.payload[SCALING_LAYOUT.size :]
        published = AlphaHistogram.decode(histograms[: HISTOGRAM_LAYOUT.size])
        wide = AlphaHistogram.decode(histograms[HISTOGRAM_LAYOUT.size :]).without_lone_peak()
        reason = published.reason or wide.reason
        return cls(raw.time_ms, duration_ms, reason, published, wide, first_index, beats)


@dataclass(frozen=True, slots=True)
class Pd2iSummary(_Summary):
    """One PD2i test, which sums up the estimates at ``beats`` beats from ``time_ms``.

    ``min``, ``mean`` and ``peak`` are of the accepted estimates. They are None if the beats were
    not testable, and ``reason`` then says why. Shares run from 0 to 1. ``settings`` and
    ``rules`` say how it was made. The fields after ``rules`` were not recorded at revision 1.
    """

    min: float | None
    mean: float | None
    peak: float | None
    accepted: float | None
    """Of the estimates; None if there were too few intervals to try any."""
    low_share: float | None
    """Of the accepted estimates, those at or below 1.4."""
    estimates: int = 0
    low_estimates: int = 0
    first_index: int = 0
    beats: int = 0
    window_beats: int = 1024
    max_ectopic_percent: int = 10
    min_accepted_percent: int = 30
    rules: int = FIRST_PD2I_RULES
    """The revision of the definition (docs/methods.md#revisions)."""
    stationary: bool = True
    """Whether the stationary rule discarded estimates."""
    test_beats: int | None = None
    test_s: int | None = None
    stationary_estimates: int | None = None
    """How many estimates the stationary rule accepts, whether or not it was set."""
    stationary_low_estimates: int | None = None
    """Of those, how many are at or below 1.4."""

    @property
    def settings(self) -> dict[str, int]:
        """The core's settings that made it, as far as its record holds them."""
        return _recorded(
            pd2i_window_beats=self.window_beats,
            pd2i_test_beats=self.test_beats,
            pd2i_test_s=self.test_s,
            pd2i_max_ectopic_percent=self.max_ectopic_percent,
            pd2i_min_accepted_percent=self.min_accepted_percent,
            pd2i_stationary=None if self.rules == FIRST_PD2I_RULES else int(self.stationary),
        )

    @property
    def stationary_counts(self) -> tuple[int, int]:
        """How many estimates the stationary rule accepts, and how many of those are low."""
        if self.stationary_estimates is None or self.stationary_low_estimates is None:
            return round((self.accepted or 0) * self.estimates), self.low_estimates
        return self.stationary_estimates, self.stationary_low_estimates

    @property
    def positive(self) -> bool | None:
        """The published rule: whether the minimum is at most 1.4. None if not testable."""
        return None if self.min is None else self.min <= PD2I_LIMIT

    @classmethod
    def decode(cls, raw: RawRecord) -> Self:
        is_first = len(raw.payload) == _FIRST_PD2I_LAYOUT.size
        fields = (_FIRST_PD2I_LAYOUT if is_first else PD2I_LAYOUT).unpack(raw.payload)
        duration_ms, first_index, beats, window_beats, max_ectopic, min_accepted = fields[:6]
        code, estimates, accepted, low = fields[6:10]
        if code >= len(_PD2I_REASONS):
            raise RecordError(f"reason {code} for rejecting a PD2i test is not known")
        if accepted > estimates:
            raise RecordError(f"a PD2i test accepted {accepted} estimates of {estimates}")
        lowest, mean, peak = (_from_fixed(value, 12) for value in fields[10:13])
        summary = cls(
            raw.time_ms,
            duration_ms,
            reason=_PD2I_REASONS[code],
            min=lowest,
            mean=mean,
            peak=peak,
            accepted=accepted / estimates if estimates else None,
            low_share=low / accepted if accepted and not code else None,
            estimates=estimates,
            low_estimates=low,
            first_index=first_index,
            beats=beats,
            window_beats=window_beats,
            max_ectopic_percent=max_ectopic,
            min_accepted_percent=min_accepted,
        )
        if is_first:
            return summary
        rules, stationary, test_beats, test_s, stationary_estimates, stationary_low = fields[13:]
        if rules != PD2I_RULES:
            raise RecordError(f"revision {rules} of the PD2i rules is not known")
        return replace(
            summary,
            rules=rules,
            stationary=_flag("pd2i_stationary", stationary),
            test_beats=test_beats,
            test_s=test_s,
            stationary_estimates=stationary_estimates,
            stationary_low_estimates=stationary_low,
        )


Summary = RqaSummary | ScalingSummary | Pd2iSummary
