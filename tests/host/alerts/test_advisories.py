from dataclasses import replace

import numpy as np
import pytest

from ecgpatch import synthetic
from ecgpatch.alerts.advisories import Advisories
from ecgpatch.alerts.model import Alert
from ecgpatch.records import Pd2iSummary, RqaSummary, Summary, decode, summaries
from tests.host.validation.support import records_of_rr, scaling_summary

MINUTE_MS, HOUR_MS = 60_000, 3_600_000


def changes(feed):
    """What was raised or cleared, by the position of the summary that did it."""
    advisories = Advisories()
    return {at: change for at, summary in enumerate(feed) for change in advisories.feed(summary)}


def course(feed):
    found = changes(feed).items()
    return {at: change.kind if isinstance(change, Alert) else "cleared" for at, change in found}


def summaries_of(rr_ms):
    return [record for record in map(decode, records_of_rr(rr_ms)) if isinstance(record, Summary)]


def pd2i_tests(*low_shares, estimates=750):
    for position, share in enumerate(low_shares):
        time_ms = position * 10 * MINUTE_MS
        if share is None:
            yield Pd2iSummary(time_ms, 599_000, summaries.IRREGULAR, None, None, None, 0.8, None)
        else:
            low = round(share * 0.8 * estimates)
            yield Pd2iSummary(time_ms, 599_000, None, 1, 3, 8, 0.8, share, estimates, low)


def strips(recurrences, **changed):
    usual = RqaSummary(0, 20_000, None, 4, 2, 60, 0.2, 0.9, 4.5, 2.8, 0.5, 0.95)
    scatter = np.random.default_rng(0).normal(0, 0.01, len(recurrences))
    for position, recurrence in enumerate(recurrences + scatter):
        strip = replace(usual, time_ms=position * 5 * MINUTE_MS, recurrence=recurrence)
        yield replace(strip, **changed) if recurrence > 0.3 else strip


class TestLowPd2i:
    def test_a_healthy_day_raises_nothing(self):
        assert changes(summaries_of(synthetic.sinus_rr_ms(108_000))) == {}

    @pytest.mark.parametrize("healthy_beats", [1250, 1500, 1750])
    @pytest.mark.parametrize(
        ("period", "amplitude_ms"), [(4, 20), (4.37, 40), (10, 80), (20.9, 10)]
    )
    def test_a_collapse_is_raised_once_within_20_minutes(self, healthy_beats, period, amplitude_ms):
        healthy = synthetic.sinus_rr_ms(healthy_beats)
        sine = 800 + amplitude_ms * np.sin(2 * np.pi * np.arange(4000) / period)
        (alert,) = changes(summaries_of(np.append(healthy, sine))).values()
        assert (alert.kind, alert.priority, alert.category) == ("low_pd2i", "low", "advisory")
        assert 0 < alert.time_ms - healthy.sum() < 20 * MINUTE_MS
        assert alert.evidence["min"] <= 1.4

    def test_changes_of_heart_rate_raise_nothing_though_they_read_low(self):
        swings_ms = 300 * np.sin(2 * np.pi * np.arange(3000) / 700)
        feed = summaries_of(synthetic.sinus_rr_ms(3000) / 8 + 700 + swings_ms)
        assert max(getattr(summary, "low_share", 0) or 0 for summary in feed) > 0.5
        assert changes(feed) == {}

    def test_a_few_low_estimates_are_not_enough(self):
        assert course(pd2i_tests(0.01, 0.09, 0.09)) == {}
        assert course(pd2i_tests(0.23, estimates=130)) == {}

    def test_a_small_collapse_is_raised_by_the_test_that_it_makes_untestable(self):
        jitter_ms = np.diff(np.random.default_rng(0).normal(0, 0.5, 3001))
        sine = 800 + 5 * np.sin(2 * np.pi * np.arange(3000) / 4.37) + jitter_ms
        feed = summaries_of(np.append(synthetic.sinus_rr_ms(1500), sine))
        at, alert = next(iter(changes(feed).items()))
        assert (alert.kind, feed[at].reason) == ("low_pd2i", summaries.TOO_FEW_ACCEPTED)
        assert summaries.TOO_FEW_ACCEPTED in alert.message
        assert set(alert.evidence) == {"stationary_low_share", "accepted"}

    def test_no_other_rejected_test_raises_it_and_none_clears_it(self):
        low, good = pd2i_tests(0.9, 0)
        assert course([replace(low, reason=summaries.FREQUENT_ECTOPY)]) == {}
        rejected = [replace(good, reason=summaries.TOO_FEW_ACCEPTED)] * 3
        assert course([low, *rejected]) == {0: "low_pd2i"}

    def test_it_clears_after_three_good_tests_and_not_on_untestable_ones(self):
        feed = pd2i_tests(0.9, 0, 0, 0.07, 0, None, None, None, 0, 0, 0.9)
        assert course(feed) == {0: "low_pd2i", 9: "cleared", 10: "low_pd2i"}


class TestDeltaAlpha:
    @staticmethod
    def hours(*ectopic_points, **bins):
        return [
            scaling_summary(hour * HOUR_MS, ectopic_points=points, **bins)
            for hour, points in enumerate(ectopic_points)
        ]

    def test_it_is_raised_on_three_hours_and_cleared_when_they_have_passed(self):
        feed = self.hours(60, 60, 60, 0, 0, 0, 0, 0, 0, 0)
        assert course(feed) == {2: "raised_delta_alpha", 8: "cleared"}
        assert changes(feed)[2].evidence == {"delta_alpha": 1.2, "ectopic_points": 180, "hours": 3}

    def test_a_few_lone_points_do_not_speak_for_the_rest(self):
        ectopic = (0,) * 20 + (10,) * 10 + (0,) * 4 + (11,) + (0,) * 9  # the fullest bin is lone
        feed = [replace(h, wide=replace(h.wide, ectopic=ectopic)) for h in self.hours(*[111] * 6)]
        assert course(feed) == {}

    def test_rare_or_simple_ectopy_raises_nothing(self):
        assert course(self.hours(*[16] * 24)) == {}
        assert course(self.hours(*[100] * 24, ectopic_bin=29)) == {}


class TestRqaDrift:
    def test_an_hour_away_from_the_baseline_is_raised_and_a_return_clears_it(self):
        feed = list(strips([0.2] * 100 + [0.4] * 20 + [0.2] * 20))
        assert course(feed) == {111: "rqa_drift", 126: "cleared"}
        alert = changes(feed)[111]
        assert alert.onset_ms == feed[100].time_ms
        assert alert.evidence["baseline"] == pytest.approx(0.2, abs=0.01)
        assert alert.evidence["recurrence"] == pytest.approx(0.4, abs=0.01)

    @pytest.mark.parametrize(
        ("recurrences", "changed"),
        [
            ([0.2] * 600, {}),
            ([0.2] * 100 + [0.4] * 11 + [0.2] * 20, {}),
            ([0.2] * 20 + [0.4] * 20, {}),
            ([0.2] * 100 + [0.4] * 20, {"sinus": False}),
            ([0.2] * 100 + [0.4] * 20, {"radius_percent": 50}),
        ],
        ids=["steady", "brief", "no baseline", "ectopic strips", "new settings"],
    )
    def test_nothing_else_is(self, recurrences, changed):
        assert course(strips(recurrences, **changed)) == {}
