"""What follows a high alarm: a recovery must be seen, and losing the signal is none."""

import numpy as np
import pytest

from ecgpatch.alerts.model import Alert, Cleared, OutcomeUnknown
from ecgpatch.alerts.rules import Rules
from ecgpatch.core.engine import Core
from ecgpatch.records import Tier, decode, unpack
from ecgpatch.records.signal import SAMPLE_LEAD_OFF, SAMPLE_MAX_UV, SAMPLE_MISSING
from tests.host.rhythm.support import FS_HZ, SINUS_MV, analyze, at_rates, fibrillation, white

ALARMS_MV = {
    "vf": np.r_[SINUS_MV, fibrillation()],
    "vt": at_rates((75, 30), (170, 30, "V"))[: 60 * FS_HZ],
    "asystole": np.r_[SINUS_MV, white(0.01)],
    "bradycardia": at_rates((75, 30), (24, 30))[: 60 * FS_HZ],
    "tachycardia": at_rates((75, 30), (240, 30))[: 60 * FS_HZ],
}
"""Each lasts a minute, and so does each loss."""
LOSSES_UV = {
    "an electrode came off": np.full(60 * FS_HZ, SAMPLE_LEAD_OFF),
    "data is missing": np.full(60 * FS_HZ, SAMPLE_MISSING),
    "the ECG signal was lost": np.zeros(60 * FS_HZ),
    "the signal is clipped": np.full(60 * FS_HZ, SAMPLE_MAX_UV),
    "the heart": white(500, 60),
}


def changes(kind, *parts_uv):
    """Those of one kind, which the alarm tier alone must give as all the records do."""
    core = Core()
    records = core.feed(np.concatenate(parts_uv).astype(np.int16)) + core.close()
    urgent = [data for data in records if unpack(data).tier is Tier.ALARM]
    in_order, on_arrival = (
        [c for data in stream for c in rules.feed(decode(data)) if c.kind == kind]
        for rules, stream in ((Rules(), records), (Rules(), urgent))
    )
    assert in_order[: len(on_arrival)] == on_arrival
    return on_arrival


def types(found):
    return [change.priority if isinstance(change, Alert) else type(change) for change in found]


@pytest.mark.parametrize("cause", LOSSES_UV)
@pytest.mark.parametrize("kind", ALARMS_MV)
def test_an_alarm_stands_through_a_loss_until_the_heart_is_seen(kind, cause):
    found = changes(kind, 1000 * ALARMS_MV[kind], LOSSES_UV[cause], 1000 * SINUS_MV)
    assert types(found) == ["high", OutcomeUnknown, Cleared]
    assert cause in found[1].cause
    assert 120_000 < found[2].time_ms < 140_000


@pytest.mark.parametrize("kind", ALARMS_MV)
def test_a_true_recovery_clears_with_no_doubt(kind):
    found = changes(kind, 1000 * ALARMS_MV[kind], 1000 * SINUS_MV[: 22 * FS_HZ], np.zeros(2500))
    assert types(found) == ["high", Cleared]
    assert found[1].time_ms == pytest.approx(60_000, abs=3000)


@pytest.mark.parametrize("kind", ALARMS_MV)
def test_a_condition_that_is_seen_again_alarms_again_and_is_never_cleared(kind):
    alarm_uv = 1000 * ALARMS_MV[kind]
    found = changes(kind, alarm_uv, LOSSES_UV["an electrode came off"], alarm_uv[31 * FS_HZ :])
    assert types(found) == ["high", OutcomeUnknown, "high", OutcomeUnknown]


def test_a_milder_rate_replaces_the_alarm_only_once_the_heart_is_seen():
    parts_uv = 1000 * ALARMS_MV["bradycardia"], LOSSES_UV["data is missing"]
    found = changes("bradycardia", *parts_uv, 1000 * at_rates((35, 40)))
    assert types(found) == ["high", OutcomeUnknown, Cleared, "medium"]


def test_one_beat_in_an_asystole_is_no_recovery():
    parts_mv = ALARMS_MV["asystole"], SINUS_MV[:200], white(0.01, 20)
    assert types(changes("asystole", *(1000 * part for part in parts_mv)))[:2] == ["high", "high"]


def test_vt_is_cleared_only_after_the_vf_that_takes_over_has_alarmed():
    ecg_uv = 1000 * np.r_[ALARMS_MV["vt"], fibrillation()]
    core, rules = Core(), Rules()
    found = [c for data in core.feed(ecg_uv.astype(np.int16)) for c in rules.feed(decode(data))]
    high = [(type(c), c.kind) for c in found if c.kind in ("vt", "vf")]
    assert high == [(Alert, "vt"), (Alert, "vf"), (Cleared, "vt")]


@pytest.mark.parametrize("kind", ALARMS_MV)
def test_a_recording_that_ends_in_an_alarm_says_so_in_that_alert(kind):
    [alarm] = [alert for alert in analyze(ALARMS_MV[kind]).alerts if alert.priority == "high"]
    assert alarm.kind == kind
    assert alarm.message.endswith(". The outcome is unknown, because the recording ended")


@pytest.mark.parametrize("stop_s", [4.2, 5, 6, 7])
def test_the_beats_before_a_short_asystole_are_no_recovery_from_it(stop_s):
    ecg_mv = np.r_[SINUS_MV[: round(29.7 * FS_HZ)], white(0.01, stop_s)]
    [alarm] = analyze(ecg_mv, asystole_ms=4000).alerts
    assert alarm.message == "Asystole. The outcome is unknown, because the recording ended"
