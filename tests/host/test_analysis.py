import json
from datetime import datetime

import numpy as np
import pytest

import ecgpatch
from ecgpatch import analysis, synthetic
from ecgpatch.recordings.model import RrRecording, Source
from ecgpatch.result.model import lay_out_mv
from tests.host.validation.support import alter

PROMISED = {
    "rqa": {"start_s", "recurrence", "determinism", "ratio", "entropy", "mutual_information"},
    "scaling": {"start_s", "histogram", "delta_alpha"},
    "pd2i": {"start_s", "end_s", "min", "mean", "peak", "accepted"},
    "episodes": {"kind", "start_s", "end_s"},
    "alerts": {"kind", "priority", "time_s"},
}


def intervals(count, start=None):
    return RrRecording(Source(name="rr", format="text", start=start), synthetic.sinus_rr_ms(count))


def test_the_document_keeps_its_promised_shape(vf_result):
    document = vf_result.to_dict()
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    assert document["duration_s"] == 600
    assert len(document["beats"]["time_s"]) == len(document["beats"]["label"]) > 600
    for name, keys in PROMISED.items():
        assert document[name]
        assert all(item.keys() >= keys for item in document[name])
    count = sum(len(document[name]) for name in ("rqa", "scaling", "pd2i"))
    assert document["validation"] == {"verified": count, "mismatched": 0, "unverifiable": 0}
    assert sum(document["scaling"][0]["histogram"]) > 490
    assert document["scaling"][0]["delta_alpha"] is None
    assert document["missing"] == {}


def test_vf_is_alerted_and_characterised(vf_result):
    document = vf_result.to_dict()
    [alert] = [alert for alert in document["alerts"] if alert["priority"] == "high"]
    assert alert["kind"] == "vf"
    assert 540 < alert["time_s"] < 550
    [episode] = [episode for episode in document["episodes"] if episode["kind"] == "vf"]
    assert episode["indices"]["dominant_hz"] == pytest.approx(5, abs=1)


@pytest.mark.parametrize("seconds", [0.004, 2, 15])
def test_too_little_data_gives_reasons_and_no_values(seconds):
    document = ecgpatch.analyze(synthetic.healthy(seconds).ecg_mv(), 250).to_dict()
    assert document["duration_s"] == seconds
    for name in ("rqa", "scaling", "pd2i"):
        assert document[name] == []
        assert "too short" in document["missing"][name]
    assert not [alert for alert in document["alerts"] if alert["priority"] == "high"]


def test_the_reason_for_no_pd2i_names_the_true_threshold():
    reason = analysis.analyze_recording(intervals(100)).to_dict()["missing"]["pd2i"]
    needed = int(reason.split("needs ")[1].split()[0])
    assert analysis.analyze_recording(intervals(needed - 1)).pd2i
    assert not analysis.analyze_recording(intervals(needed - 2)).pd2i


def test_scaling_starts_at_once_and_then_on_each_clock_hour():
    result = analysis.analyze_recording(
        intervals(7000, datetime(2025, 1, 1, 22, 40)), validate="none"
    )
    assert [summary.time_ms // 2000 for summary in result.scaling] == [0, 600, 2400]
    assert {name: total.hours for name, total in result.scaling_sums.items()} == {
        "24h": 3,
        "night": 2,
    }


def test_the_document_shows_the_settings_of_the_run_and_of_each_summary():
    changed = {"rqa_dim": 5, "pd2i_stationary": 1, "scaling_wide_r2_ms": 30}
    document = ecgpatch.analyze(synthetic.healthy(420).ecg_mv(), 250, settings=changed).to_dict()
    assert document["settings"].items() > changed.items()
    for kind, name in (
        ("rqa", "rqa_dim"),
        ("pd2i", "pd2i_stationary"),
        ("scaling", "scaling_wide_r2_ms"),
    ):
        summary = document[kind][0]
        assert (summary["settings"][name], summary["validation"]) == (changed[name], "verified")
        assert summary["settings"].items() < document["settings"].items()


def test_validation_can_be_sampled_or_left_out():
    assert not analysis.analyze_recording(intervals(3000), validate="none").checks
    sampled = analysis.analyze_recording(intervals(3000), validate="sample")
    assert sampled.validation["verified"] == 2 < len(sampled.summaries)
    with pytest.raises(ecgpatch.InputError, match="validate must be"):
        analysis.analyze_recording(intervals(10), validate="some")


@pytest.mark.parametrize("record_type", [4, 5, 6], ids=["rqa", "scaling", "pd2i"])
def test_an_altered_summary_raises_the_mismatch_alert(record_type, monkeypatch):
    recording = synthetic.healthy(430).recording()
    records = list(analysis.core_records(recording))
    place = [record[1] for record in records].index(record_type)
    records[place] = alter(records[place])
    monkeypatch.setattr(analysis, "core_records", lambda *_: records)
    result = analysis.analyze_recording(recording)
    assert result.validation["mismatched"] == 1
    assert [alert.kind for alert in result.alerts] == ["mismatch"]


@pytest.mark.parametrize(
    ("ecg_mv", "fs_hz"),
    [
        ([1j], 250),
        ("text", 250),
        (np.zeros((2, 900)), 250),
        (np.zeros(900), 0),
        (np.zeros(9), None),
    ],
)
def test_bad_arguments_are_input_errors(ecg_mv, fs_hz):
    with pytest.raises(ecgpatch.InputError):
        ecgpatch.analyze(ecg_mv, fs_hz)


def test_evidence_over_any_span_is_that_of_all_the_pieces(vf_result):
    evidence = [piece for piece in vf_result.ecg if not piece.is_strip]
    assert evidence
    for start_ms in range(evidence[0].time_ms - 2000, evidence[-1].end_ms + 2000, 332):
        expected = lay_out_mv(evidence, start_ms, start_ms + 1500, 4)
        np.testing.assert_array_equal(vf_result.evidence_mv(start_ms, start_ms + 1500), expected)
