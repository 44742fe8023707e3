import csv
import json
import stat
from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pytest
import wfdb

from ecgpatch import InputError, recordings
from ecgpatch.evaluation.episodes import Span, reference_episodes
from ecgpatch.export import export
from ecgpatch.records.signal import SAMPLE_MISSING
from ecgpatch.result import Episode


def kept_samples(result, is_strip):
    samples_uv = np.concatenate([p.samples_uv for p in result.ecg if p.is_strip == is_strip])
    return samples_uv[samples_uv != SAMPLE_MISSING]


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_edf_reads_back_equal(vf_result, tmp_path):
    export(vf_result, tmp_path, ["edf"])
    for kind, fs_hz in (("evidence", 250), ("strip", 125)):
        signals = [edfio.read_edf(p).signals[0] for p in sorted(tmp_path.glob(f"*-{kind}.edf"))]
        assert [s.sampling_frequency for s in signals] == pytest.approx([fs_hz] * len(signals))
        read_uv = np.concatenate([signal.data for signal in signals])
        assert np.array_equal(read_uv, kept_samples(vf_result, kind == "strip"))
    whole = edfio.read_edf(tmp_path / "synthetic.edf")
    assert whole.startdatetime == datetime(2025, 10, 26, 2, 55, 0, 250_000)
    beats = [note for note in whole.annotations if note.duration is None]
    assert [round(note.onset * 1000) for note in beats] == vf_result.beats.times_ms.tolist()
    assert [note.text for note in beats] == vf_result.beats.letters
    spans = {(n.text, round(n.onset * 1000)) for n in whole.annotations if n.duration is not None}
    assert spans == {(episode.kind, episode.start_ms) for episode in vf_result.episodes}


def test_wfdb_reads_back_equal(vf_result, tmp_path):
    export(vf_result, tmp_path, ["wfdb"])
    for kind, fs_hz in (("evidence", 250), ("strip", 125)):
        names = [str(path.with_suffix("")) for path in sorted(tmp_path.glob(f"*-{kind}.hea"))]
        records = [wfdb.rdrecord(name) for name in names]
        assert {record.fs for record in records} == {fs_hz}
        read_mv = np.concatenate([record.p_signal[:, 0] for record in records])
        assert np.array_equal(read_mv, kept_samples(vf_result, kind == "strip") / 1000)
    marks = wfdb.rdann(str(tmp_path / "synthetic"), "atr")
    is_beat = np.isin(marks.symbol, list("NSVQ"))
    assert marks.sample[is_beat].tolist() == vf_result.beats.times_ms.tolist()
    vf = next(episode for episode in vf_result.episodes if episode.kind == "vf")
    assert marks.sample[marks.symbol.index("[")] == vf.start_ms
    assert wfdb.rdheader(str(tmp_path / "synthetic")).sig_len == vf_result.duration_ms


def test_a_strips_beats_lie_on_its_r_peaks(vf_result, tmp_path):
    export(vf_result, tmp_path, ["wfdb"])
    name = str(next(tmp_path.glob("*-strip.hea")).with_suffix(""))
    heights_mv = wfdb.rdrecord(name).p_signal[wfdb.rdann(name, "atr").sample, 0]
    assert len(heights_mv) > 20
    assert heights_mv.min() > 0.6


def test_exported_beats_can_be_analysed_again(vf_result, tmp_path):
    export(vf_result, tmp_path, ["wfdb"])
    rr_ms = recordings.read(tmp_path / "synthetic").rr_ms
    assert rr_ms[rr_ms > 0][:200] == pytest.approx(vf_result.beats.rr_ms[1:201])


def test_unreadable_signal_stays_marked_past_a_gap_inside_it(vf_result, tmp_path):
    episodes = [Episode("unreadable", 10_000, 40_000), Episode("gap", 20_000, 21_000)]
    export(replace(vf_result, episodes=episodes, ecg=[]), tmp_path, ["wfdb", "edf", "csv"])
    marks = wfdb.rdann(str(tmp_path / "synthetic"), "atr")
    assert reference_episodes(marks, 600) == [Span("noise", 10, 40)]
    notes = edfio.read_edf(tmp_path / "synthetic.edf").annotations
    assert (10, 30, "unreadable") in notes
    assert rows(tmp_path / "synthetic-episodes.csv")[0]["kind"] == "unreadable"


def test_every_format_has_an_episodes_worst_rate_and_priority(vf_result, tmp_path):
    episodes = [Episode("bradycardia", 10_000, 90_000, 21, high_ms=((50_000, 90_000),))]
    export(replace(vf_result, episodes=episodes, ecg=[]), tmp_path, ["wfdb", "edf", "csv"])
    note = "bradycardia at worst 21 bpm, high priority"
    assert note in wfdb.rdann(str(tmp_path / "synthetic"), "atr").aux_note
    assert (10, None, note) in edfio.read_edf(tmp_path / "synthetic.edf").annotations
    [row] = rows(tmp_path / "synthetic-episodes.csv")
    assert (row["bpm"], row["priority"]) == ("21", "high")


def test_csv_and_json_hold_the_document(vf_result, tmp_path):
    export(vf_result, tmp_path, ["csv", "json"])
    document = json.loads((tmp_path / "synthetic.json").read_text())
    assert document == vf_result.to_dict()
    beats = rows(tmp_path / "synthetic-beats.csv")
    assert [float(row["time_s"]) for row in beats] == document["beats"]["time_s"]
    assert beats[0]["rr_ms"] == ""
    assert (beats[0]["time"][11:16], beats[0]["time"][-6:]) == ("02:55", "+02:00")
    assert (beats[-1]["time"][11:15], beats[-1]["time"][-6:]) == ("02:0", "+01:00")
    assert float(rows(tmp_path / "synthetic-rqa.csv")[0]["ratio"]) == document["rqa"][0]["ratio"]
    assert rows(tmp_path / "synthetic-scaling.csv")[0]["wide_delta_alpha"] == ""


def test_a_name_stays_text_and_inside_the_folder(hostile_result, hostile_name, tmp_path):
    folder = tmp_path / "out"
    written = export(hostile_result, folder, ["csv", "edf", "wfdb"])
    assert sorted(tmp_path.rglob("*")) == [folder, *written]
    assert {stat.S_IMODE(path.stat().st_mode) for path in written} == {0o600}
    cell = rows(next(folder.glob("*-alerts.csv")))[0]["wearer"]
    expected = {"=": "'=1+1", "\x1b": r"\x1b[2J\x1b]0;t\x07[bold]"}
    assert cell == expected.get(hostile_name[0], hostile_name)


def test_nothing_is_overwritten(vf_result, tmp_path):
    precious = tmp_path / "synthetic-rqa.csv"
    precious.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        export(vf_result, tmp_path, ["csv"])
    with pytest.raises(InputError, match="not a folder"):
        export(vf_result, precious, ["csv"])
    assert list(tmp_path.iterdir()) == [precious]
    assert precious.read_text() == "mine"
