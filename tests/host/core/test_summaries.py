"""When the core writes each kind of summary. Every one here is also verified on arrival."""

import numpy as np
import pytest

import ecgpatch
from ecgpatch import synthetic
from ecgpatch.periods import sum_summaries
from ecgpatch.records import FS_HZ, Pd2iSummary, RqaSummary, ScalingSummary, summaries
from tests.host.reference import series
from tests.host.validation.support import checked, records_of_ecg, records_of_rr

EVERY_MINUTE = {"rqa_period_s": 60}


def verified(kind, records):
    pairs = checked(records)
    assert [outcome.detail for _, outcome in pairs if outcome.verdict != "verified"] == []
    return [summary for summary, _ in pairs if isinstance(summary, kind)]


def sinus(count):
    return np.rint(synthetic.sinus_rr_ms(count))


def ecg_mv(duration_s, ectopic_beats=()):
    times_s = np.arange(0.5, duration_s, 0.8)
    labels = ["V" if beat in ectopic_beats else "N" for beat in range(len(times_s))]
    times_s[list(ectopic_beats)] -= 0.28
    return synthetic.ecg_from_beats(times_s, labels, duration_s)


def starts_s(found):
    return [round(summary.time_ms / 1000) for summary in found]


class TestRqa:
    @pytest.mark.parametrize(("duration_s", "strips"), [(19, 0), (21, 1), (22.1, 1), (30, 1)])
    def test_a_short_recording_gives_a_strip_if_it_holds_one(self, duration_s, strips):
        assert len(verified(RqaSummary, records_of_ecg(ecg_mv(duration_s)))) == strips

    def test_there_is_one_at_the_start_of_each_period(self):
        strips = verified(RqaSummary, records_of_ecg(ecg_mv(625)))
        assert starts_s(strips) == [0, 300, 600]
        assert all(strip.sinus and strip.reason is None for strip in strips)

    def test_a_strip_waits_for_an_ectopic_beat_to_pass(self):
        (strip,) = verified(RqaSummary, records_of_ecg(ecg_mv(60, [24])))
        assert strip.sinus
        assert 19.4 < strip.time_ms / 1000 < 21

    def test_constant_ectopy_gives_a_marked_strip_late_in_the_period(self):
        signal = ecg_mv(130, range(10, 160, 5))
        strips = verified(RqaSummary, records_of_ecg(signal, EVERY_MINUTE))
        assert starts_s(strips) == [45, 105]
        assert not any(strip.sinus for strip in strips)

    def test_ectopy_does_not_leave_a_short_recording_without_one(self):
        (strip,) = verified(RqaSummary, records_of_ecg(ecg_mv(30.1, [18])))
        assert not strip.sinus

    def test_a_strip_holds_no_missing_sample(self):
        signal = ecg_mv(60)
        signal[10 * FS_HZ] = np.nan
        (strip,) = verified(RqaSummary, records_of_ecg(signal))
        assert strip.time_ms > 10_000

    def test_settings_travel_with_the_summary(self):
        chosen = {"dim": 7, "delay": 5, "radius_percent": 80, "min_line": 4, "theiler": 30}
        settings = {f"rqa_{name}": value for name, value in chosen.items()}
        (strip,) = verified(RqaSummary, records_of_ecg(ecg_mv(30), settings))
        assert {name: getattr(strip, name) for name in chosen} == chosen

    def test_there_are_no_summaries_without_beats(self):
        assert checked(records_of_ecg(np.random.default_rng(0).normal(0, 0.005, 15_000))) == []


class TestScaling:
    @pytest.mark.parametrize(("intervals", "count"), [(499, 0), (500, 1)])
    def test_it_takes_500_intervals(self, intervals, count):
        assert len(verified(ScalingSummary, records_of_rr(sinus(intervals)))) == count

    @pytest.mark.parametrize(
        ("hour_at_s", "expected_s"),
        [(0, [0, 3600]), (1200, [0, 1200, 4800]), (100, [0, 1002, 3700])],
        ids=["on the hour", "later", "during the first"],
    )
    def test_it_starts_at_start_up_and_on_each_hour(self, hour_at_s, expected_s):
        records = records_of_rr(np.full(2900, 2000), hour_at_s=hour_at_s)
        assert starts_s(verified(ScalingSummary, records)) == expected_s

    def test_it_bridges_a_short_gap_and_starts_again_after_a_long_one(self):
        rr_ms = np.concatenate([sinus(100), [-2_000_000], sinus(200), [-60_000], sinus(300)])
        (hour,) = verified(ScalingSummary, records_of_rr(rr_ms))
        assert (hour.first_index, hour.beats, hour.wide.points) == (101, 502, 498)

    @pytest.mark.parametrize("beats", [0, 4, 5])
    def test_a_peak_needs_five_ectopic_beats(self, beats):
        rr_ms, positions = sinus(500), 50 * np.arange(1, beats + 1)
        rr_ms[positions] -= 200 + positions
        records = records_of_rr(rr_ms, dict.fromkeys(positions, "V"), {"scaling_wide_r2_ms": 40})
        (hour,) = verified(ScalingSummary, records)
        assert (sum(hour.wide.ectopic), hour.wide.r2_ms) == (4 * beats, 40)
        if beats < 5:
            assert (hour.wide.delta_alpha, hour.reason) == (None, summaries.TOO_FEW_ECTOPIC)
        else:
            assert hour.published.delta_alpha is not None
            assert hour.wide.peak_distance > 0.3

    @pytest.mark.parametrize("scatter_ms", [0, 200])
    def test_the_bin_of_lone_points_is_no_peak(self, scatter_ms):
        rng = np.random.default_rng(0)
        rr_ms, positions = np.rint(rng.normal(800, 3, 500)), 20 * np.arange(1, 21)
        rr_ms[positions] -= 300 + rng.integers(-scatter_ms, scatter_ms + 1, 20)
        rr_ms[positions + 1] += 300 + rng.integers(-scatter_ms, scatter_ms + 1, 20)
        (hour,) = verified(ScalingSummary, records_of_rr(rr_ms, dict.fromkeys(positions, "V")))
        for wide in hour.wide, sum_summaries([hour, hour]).wide:
            if scatter_ms:
                assert (wide.delta_alpha, wide.reason) == (None, summaries.LONE_PEAK)
                assert wide.delta_mean_alpha > 1.3
            else:  # four groups of 20 points among 498: ln(498 / 20) / ln(935 / 25)
                assert (wide.delta_alpha, wide.reason) == (pytest.approx(0.89, abs=0.11), None)
        assert hour.reason == hour.wide.reason


class TestPd2i:
    @pytest.mark.parametrize(("intervals", "count"), [(382, 0), (383, 1), (800, 1), (950, 2)])
    def test_the_last_test_counts_if_it_is_long_enough(self, intervals, count):
        tests = verified(Pd2iSummary, records_of_rr(sinus(intervals)))
        assert [test.positive for test in tests] == [False] * count

    def test_it_summarises_the_running_form(self):
        rr_ms = sinus(2047)
        _, test = verified(Pd2iSummary, records_of_rr(rr_ms, settings={"pd2i_test_s": 3600}))
        values = ecgpatch.pd2i(rr_ms, window=1024)[1023:]
        assert (test.first_index, test.beats, test.estimates) == (1024, 1024, 1024)
        assert (test.min, test.peak) == (np.nanmin(values), np.nanmax(values))
        assert test.mean == pytest.approx(np.nanmean(values), abs=2**-13)
        assert test.accepted == np.isfinite(values).mean()

    def test_the_stationary_rule_is_a_setting_and_its_counts_travel_either_way(self):
        rr_ms = np.rint(sinus(1023) / 4 + np.interp(np.arange(1023), [500, 800], [900, 300]))
        long_test = {"pd2i_test_s": 3600, "pd2i_min_accepted_percent": 10}
        free, ruled = (
            verified(Pd2iSummary, records_of_rr(rr_ms, settings=long_test | rule))[0]
            for rule in ({}, {"pd2i_stationary": 1})
        )
        assert (free.stationary, free.positive) == (False, True)
        assert (ruled.stationary, ruled.positive) == (True, False)
        kept = np.isfinite(ecgpatch.pd2i(rr_ms, 1024, stationary=True)).sum()
        assert free.stationary_counts == ruled.stationary_counts == (kept, 0)

    @pytest.mark.parametrize(("ectopic", "reason"), [(70, None), (71, summaries.FREQUENT_ECTOPY)])
    def test_over_a_tenth_of_ectopic_beats_is_not_testable(self, ectopic, reason):
        letters = dict.fromkeys(range(5, 5 + 9 * ectopic, 9), "V")
        (test,) = verified(Pd2iSummary, records_of_rr(sinus(699), letters))
        assert test.reason == reason

    @pytest.mark.parametrize(
        ("rr_ms", "reason"),
        [
            (np.random.default_rng(0).uniform(450, 1100, 700), summaries.IRREGULAR),
            (np.full(700, 800), summaries.TOO_FEW_ACCEPTED),
            ([*sinus(100), -600_000, 800], summaries.TOO_FEW_INTERVALS),
        ],
        ids=["AF", "paced", "gap"],
    )
    def test_a_rejected_test_has_a_reason_and_no_values(self, rr_ms, reason):
        (test,) = verified(Pd2iSummary, records_of_rr(rr_ms))
        assert test.reason == reason
        assert {test.min, test.mean, test.peak, test.low_share, test.positive} == {None}

    def test_a_large_quick_oscillation_is_not_taken_for_af(self):
        (test,) = verified(Pd2iSummary, records_of_rr(series.sine(700, step=1.3)))
        assert (test.positive, test.low_share) == (True, 1)

    @pytest.mark.parametrize("window_beats", [512, 777, 1024])
    def test_the_window_follows_ectopic_beats_and_gaps(self, window_beats):
        rng = np.random.default_rng(window_beats)
        rr_ms = sinus(3000) * rng.choice([1, -20], 3000, p=[0.995, 0.005])
        letters = {position: "SVQ"[position % 3] for position in rng.integers(0, 3000, 100)}
        letters |= dict.fromkeys(range(1200, 1800, 2), "V")
        records = records_of_rr(rr_ms, letters, {"pd2i_window_beats": window_beats})
        assert {None, summaries.FREQUENT_ECTOPY} <= {
            test.reason for test in verified(Pd2iSummary, records)
        }
