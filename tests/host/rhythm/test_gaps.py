"""Short gaps pause the alarms' timers: they hide no alarm, and split no episode."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgpatch import synthetic
from tests.host.rhythm.support import (
    FS_HZ,
    START_S,
    alert_time_s,
    analyze,
    between,
    fibrillation,
    high_alarms,
    kinds,
    sine,
    spans_s,
    white,
    with_run,
)

LONGEST_GAP = FS_HZ // 2
EMERGENCIES = {
    "asystole": lambda: between(white(0.01, 40)),
    "coarse VF": lambda: between(fibrillation()),
    "fine VF": lambda: between(fibrillation(0.06)),
    "wandering VF": lambda: synthetic.fibrillating(90, START_S, 40).ecg_mv(),
    "flutter": lambda: between(sine(4.5, 0.8) + white(0.01)),
    "slow VT": lambda: with_run(115, 50),
    "VT": lambda: with_run(160, 40),
    "fast VT": lambda: with_run(190, 40),
}


@cache
def whole(name):
    ecg_mv = EMERGENCIES[name]()
    return ecg_mv, analyze(ecg_mv)


@st.composite
def gaps(draw, count):
    """Which of ``count`` samples are lost: up to a tenth, evenly, at random or in one cluster."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    longest = draw(st.sampled_from([1, 3, 6, 10, 12, 20, 40, 70, LONGEST_GAP]))
    number = int(draw(st.sampled_from([0.01, 0.05, 0.1])) * count / longest)
    pattern = draw(st.sampled_from(["even", "random", "cluster"]))
    if pattern == "even":
        firsts = (np.arange(number) + rng.random()) * count / max(number, 1)
    elif pattern == "random":
        firsts = rng.uniform(0, count, number)
    else:
        firsts = (START_S + rng.uniform(-5, 10)) * FS_HZ + rng.uniform(0, count / 2, number)
    lost = np.zeros(count, bool)
    for first in firsts.astype(int):
        end = first + (longest if pattern == "even" else rng.integers(longest // 2, longest) + 1)
        if not lost[max(first - 1, 0) : end + 1].any():
            lost[first:end] = True
    return lost


@pytest.mark.parametrize("name", EMERGENCIES)
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_gaps_delay_a_high_alarm_by_no_more_than_their_sum_and_3_s(name, data):
    ecg_mv, expected = whole(name)
    lost = data.draw(gaps(len(ecg_mv)))
    result = analyze(np.where(lost, np.nan, ecg_mv))
    alarms = high_alarms(result)
    assert alarms
    assert set(alarms) <= ({"asystole"} if name == "asystole" else {"vf", "vt"})
    time_s = alert_time_s(result, alarms[0])
    lost_s = lost[: round(time_s * FS_HZ)].sum() / FS_HZ
    assert time_s <= alert_time_s(expected, high_alarms(expected)[0]) + lost_s + 3
    assert max(Counter(alarms).values()) == 1


def with_dropouts(ecg_mv, every_s, samples):
    return np.where(np.arange(len(ecg_mv)) % round(every_s * FS_HZ) < samples, np.nan, ecg_mv)


@pytest.mark.parametrize(("every_s", "samples"), [(2, 1), (7, 3), (1.1, 20), (5.3, LONGEST_GAP)])
@pytest.mark.parametrize(("bpm", "kind"), [(25, "bradycardia"), (175, "tachycardia")])
def test_gaps_hide_no_rate(bpm, kind, every_s, samples):
    result = analyze(with_dropouts(with_run(bpm, 60, "N"), every_s, samples))
    assert spans_s(result, kind) == [pytest.approx((START_S, START_S + 60), abs=6)]
    assert alert_time_s(result, kind) < START_S + 25
    assert high_alarms(result) == [kind] * (bpm < 30)


@pytest.mark.parametrize("bpm", [45, 75, 130])
@pytest.mark.parametrize(("every_s", "samples"), [(0.13, 3), (1.1, 25), (5.3, LONGEST_GAP)])
def test_gaps_in_a_healthy_rhythm_are_only_gaps(bpm, every_s, samples):
    ecg_mv = with_dropouts(synthetic.healthy(120, bpm=bpm).ecg_mv(), every_s, samples)
    assert kinds(analyze(ecg_mv)) == {"gap"}


@pytest.mark.parametrize("samples", [3, LONGEST_GAP])
def test_a_pause_with_a_gap_in_it_is_still_a_pause(samples):
    ecg_mv = between(white(0.008, 4))
    ecg_mv[32 * FS_HZ :][:samples] = np.nan
    assert spans_s(analyze(ecg_mv), "pause") == [pytest.approx((29.2, 34.4), abs=0.02)]


@pytest.mark.parametrize("hz", [50, 60])
def test_gaps_in_strong_hum_hide_no_asystole(hz):
    ecg_mv = between(white(0.01)) + np.tile(sine(hz, 0.5), 3)
    assert high_alarms(analyze(with_dropouts(ecg_mv, 0.9, 4))) == ["asystole"]


def test_a_long_gap_ends_an_asystole_where_the_signal_was_lost():
    result = analyze(between(np.r_[white(0.01, 15), np.full(60 * FS_HZ, np.nan)]))
    assert spans_s(result, "asystole") == [pytest.approx((29.2, 45), abs=0.3)]


@pytest.mark.parametrize(("period", "samples"), [(2, 1), (3, 1), (6, 3)])
def test_dense_bridged_gaps_hide_neither_beats_nor_vt(period, samples):
    def seen(ecg_mv):
        return analyze(with_dropouts(ecg_mv, period / FS_HZ, samples))

    assert kinds(seen(synthetic.healthy(90).ecg_mv())) == {"gap"}
    assert high_alarms(seen(with_run(170, 40))) == ["vt"]


@pytest.mark.parametrize(("every_s", "samples"), [(0.012, 1), (0.2, 40), (4, 950)])
def test_short_gaps_that_leave_too_little_to_read_are_a_medium_alert(every_s, samples):
    lost_mv = with_dropouts(white(0.01, 90), every_s, samples)
    result = analyze(np.r_[synthetic.healthy(START_S).ecg_mv(), lost_mv])
    assert spans_s(result, "unreadable") == [pytest.approx((START_S, START_S + 90), abs=2)]
    assert alert_time_s(result, "unreadable") < START_S + 55


@pytest.mark.parametrize("rr_s", [0.45, 0.55])
@pytest.mark.parametrize("seed", range(10))
def test_gaps_do_not_carry_a_short_run_on_through_sinus_tachycardia(seed, rr_s):
    times_s = np.arange(0.4, 100, rr_s)
    ecg_mv = synthetic.ecg_from_beats(times_s, ("N" * 60 + "V" * 6).ljust(len(times_s), "N"), 100)
    firsts = np.random.default_rng(seed).random(len(ecg_mv)) < 0.1 / 8
    lost = np.convolve(firsts, np.ones(8))[: len(ecg_mv)] > 0
    assert not high_alarms(analyze(np.where(lost, np.nan, ecg_mv)))


@pytest.mark.parametrize("period", [26, 28, 30])
@pytest.mark.parametrize("hz", [50, 60])
def test_gaps_about_a_period_of_hum_apart_hide_no_asystole(hz, period):
    ecg_mv = between(white(0.01)) + np.tile(sine(hz, 0.3), 3)
    assert high_alarms(analyze(with_dropouts(ecg_mv, period / FS_HZ, 3))) == ["asystole"]


@pytest.mark.parametrize("period", [4, 5, 6])
def test_single_lost_samples_delay_an_asystole_by_only_their_own_time(period):
    ecg_mv, expected = whole("asystole")
    time_s = alert_time_s(analyze(with_dropouts(ecg_mv, period / FS_HZ, 1)), "asystole")
    assert time_s <= alert_time_s(expected, "asystole") + (time_s - START_S) / period + 1


@pytest.mark.parametrize("every_s", [0.5, 1.3, 4])
@pytest.mark.parametrize("name", ["VF", "flutter", "VT"])
def test_an_emergency_of_which_only_fragments_are_left_is_at_least_a_medium_alert(name, every_s):
    middle_mv = {
        "VF": np.tile(fibrillation(), 3),
        "flutter": np.tile(sine(4.5, 0.8) + white(0.01), 3),
        "VT": with_run(170, 95)[START_S * FS_HZ :][: 90 * FS_HZ],
    }[name]
    result = analyze(between(with_dropouts(middle_mv, every_s, 0.85 * every_s * FS_HZ)))
    times_s = [alert.time_ms / 1000 for alert in result.alerts if alert.priority != "low"]
    assert times_s
    assert times_s[0] < START_S + 60
