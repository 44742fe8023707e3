"""One definition of the VF indices, whichever command gives them and wherever the ECG is kept."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from ecgpatch import recordings, synthetic
from ecgpatch.analysis import analyze_recording, core_records
from ecgpatch.cohort.catalogue import Paper
from ecgpatch.cohort.job import Job, Measured
from ecgpatch.cohort.people import gather
from ecgpatch.cohort.recording import measure
from ecgpatch.cohort.roster import Entry
from ecgpatch.core.front_filter import filtered_mv
from ecgpatch.recordings import ReadOptions
from ecgpatch.report.wearer import write_report
from ecgpatch.result.stored import stored_result
from ecgpatch.store import Store
from ecgpatch.store.writer import Writer
from tests.host.cohort.support import write_ecg
from tests.host.store.support import add_boot, add_wearer


def in_cohort(path, vf_at_s=None, wearer=None):
    measured = measure(Job(path, wearer, ReadOptions(), vf_at_s, 0, ""))
    others = ("vf_episodes", "vf_k_300", "vf_k_200", "vf_k_100")
    return {n: v for n, v in measured.values.items() if n.startswith("vf_") and n not in others}


def in_analyze(path):
    """By onset."""
    result = analyze_recording(recordings.read(path), validate="none")
    return {
        episode.start_ms / 1000: {
            f"vf_{name}": value
            for name, value in asdict(character).items()
            if isinstance(value, float | int)
        }
        for episode, character in result.vf.items()
    }


@pytest.mark.parametrize("name", ["cu05", "cu15", "cu27", "cu35"])
def test_analyze_and_cohort_agree_on_every_episode(physionet, name):
    path = physionet / "cudb" / f"{name}.hea"
    episodes = in_analyze(path)
    assert any(episodes.values())
    assert in_cohort(path) == next(iter(episodes.values()))
    assert {onset_s: in_cohort(path, onset_s) for onset_s in episodes} == episodes


def test_a_store_gives_what_its_recording_does(tmp_path):
    path = write_ecg(tmp_path / "vf.csv", synthetic.fibrillating(50, onset_s=20, vf_s=20).ecg_mv())
    writer = Writer(tmp_path / "ward.db", durable=False)
    add_boot(writer, add_wearer(writer, "Ann"), list(core_records(recordings.read(path))))
    writer.close()
    ((onset_s, expected),) = in_analyze(path).items()
    assert "vf_kurtosis" in expected
    assert in_cohort(tmp_path / "ward.db", None, "Ann") == in_cohort(path) == expected
    with Store(tmp_path / "ward.db") as store:  # Its times count from its first record.
        (stored,) = stored_result(store, store.wearer("Ann")).vf
    marked = in_cohort(tmp_path / "ward.db", stored.start_ms / 1000 + 1.2, "Ann")
    assert marked == in_cohort(path, onset_s + 1.2) != expected


@pytest.mark.parametrize(("fs_hz", "chunk"), [(250, 37), (360, 1000), (250, 10**6)])
def test_a_marked_stretch_is_filtered_as_evidence_is(fs_hz, chunk):
    ecg_mv = synthetic.fibrillating(40, onset_s=20, vf_s=20).ecg_mv()
    ecg_mv = np.interp(np.arange(33.1 * fs_hz) / fs_hz, np.arange(len(ecg_mv)) / 250, ecg_mv)
    ecg_mv[18 * fs_hz : 18 * fs_hz + 7] = np.nan
    recording = replace(
        recordings.from_array(ecg_mv, fs_hz),
        chunks_mv=lambda: (ecg_mv[at : at + chunk] for at in range(0, len(ecg_mv), chunk)),
    )
    evidence_mv = analyze_recording(recording, validate="none").evidence_mv(17_000, 33_100)
    assert 0 < np.isnan(evidence_mv).sum() < 50
    np.testing.assert_array_equal(filtered_mv(recording, 17, 20), evidence_mv)
    assert len(filtered_mv(recording, 40, 3)) == 0


def test_slow_vf_says_why_it_has_no_spectral_shares(physionet, tmp_path):
    path = physionet / "cudb" / "cu28.hea"
    measured = measure(Job(path, None, ReadOptions(), None, 0, ""))
    assert not {"vf_regularity", "vf_organization"} & set(measured.values)
    assert "outside 3 to 15 Hz" in measured.reasons[Paper.GONZALEZ]
    write_report(analyze_recording(recordings.read(path), validate="none"), tmp_path / "r.html")
    assert "dominant frequency from 3 to 15 Hz" in (tmp_path / "r.html").read_text("utf-8")


def test_a_person_s_k_and_its_surrogates_are_of_one_episode(tmp_path):
    names = "vf_k", "vf_k_surrogate", "vf_k_surrogate_p", "vf_k_pairs", "vf_kurtosis"
    rows = [(None, None, None, 9, 1), (1.5, 0.9, 0.025, 300, 2), (1.1, 1.3, 0.8, 70, 6)]
    entry = Entry(tmp_path, "Ann", "ward", None, ReadOptions(), None)
    files = [Measured() for _ in rows]
    for file, row in zip(files, rows, strict=True):
        file.add(dict(zip(names, row, strict=True)))
    (person,) = gather((entry, file) for file in files)
    assert [person.values[name] for name in names] == [1.5, 0.9, 0.025, 300, 2]
