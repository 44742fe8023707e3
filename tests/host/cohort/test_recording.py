from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import wfdb

import ecgpatch
from ecgpatch import recordings, synthetic
from ecgpatch.analysis import analyze_recording, core_records
from ecgpatch.cohort.agreement import pairings
from ecgpatch.cohort.catalogue import COLUMNS
from ecgpatch.cohort.job import Job
from ecgpatch.cohort.progress import content_digest
from ecgpatch.cohort.recording import measure
from ecgpatch.cohort.retest import with_default_rules
from ecgpatch.cohort.roster import read_roster
from ecgpatch.recordings import ReadOptions
from ecgpatch.research import classical_scaling_index, pd2i_surrogate_test
from ecgpatch.research.clustering import MEASURES
from ecgpatch.store.writer import Writer
from tests.host.cohort.support import write_ecg, write_rr
from tests.host.store.support import add_boot, add_wearer


def job(path, vf_at_s=None, **read_options):
    return Job(path, None, ReadOptions(**read_options), vf_at_s, 0, "")


@pytest.mark.parametrize("step_ms", [0.001, 1, 5])
@pytest.mark.parametrize("r2_ms", [2000**0.2, 25])
def test_the_spatial_index_counts_as_the_definition_does(step_ms, r2_ms):
    rr_ms = np.round(synthetic.sinus_rr_ms(1500) / step_ms) * step_ms
    rr_ms[::50] *= 2.2
    np.testing.assert_allclose(
        classical_scaling_index(rr_ms, r2_ms=r2_ms),
        ecgpatch.reference.scaling_index(rr_ms, r2_ms=r2_ms),
    )


def test_pd2i_is_below_its_surrogates_for_a_nonlinear_series_alone():
    phase = 0.47 * np.arange(1000)
    assert pd2i_surrogate_test(800 + 80 * np.sin(phase + 3 * np.sin(0.13 * phase))).p <= 0.05
    noise = np.random.default_rng(0).normal(800, 30, 1000)
    assert pd2i_surrogate_test(noise).p > 0.05
    assert np.isnan(pd2i_surrogate_test(noise[:100]).p)


def test_a_period_needs_the_clock_and_all_its_hours(tmp_path):
    rr_ms = 1400 + synthetic.sinus_rr_ms(17_000, bpm=40) / 15
    rr_ms[40::40] *= np.random.default_rng(0).uniform(0.58, 0.6, len(rr_ms[40::40]))
    samples = (rr_ms.cumsum() / 4).astype(int)
    symbols = ["N" if index % 40 or not index else "V" for index in range(len(samples))]
    wfdb.wrann("day", "atr", samples, symbols, write_dir=str(tmp_path))
    (tmp_path / "day.hea").write_text("day 0 250\n")

    values = measure(job(tmp_path / "day", start=datetime(2024, 3, 5, 22))).values
    assert values["delta_alpha_wide"] > 0.1
    assert values["delta_alpha_wide_night"] == pytest.approx(values["delta_alpha_wide"], abs=0.2)
    assert values["delta_alpha_wide_classical"] > 0.1
    assert "delta_alpha_morning" not in values
    assert set(values) < set(COLUMNS)
    assert "delta_alpha_night" not in measure(job(tmp_path / "day", 2 * 3600)).values


def test_a_peak_of_lone_points_gives_no_wide_delta_alpha_by_either_method(tmp_path):
    rr_ms = 1400 + synthetic.sinus_rr_ms(600, bpm=40) / 15
    rr_ms[40::40] = 400 + 45 * np.arange(14)  # No two are within the inner radius.
    symbols = ["N" if index % 40 or not index else "V" for index in range(len(rr_ms))]
    wfdb.wrann("day", "atr", (rr_ms.cumsum() / 4).astype(int), symbols, write_dir=str(tmp_path))
    (tmp_path / "day.hea").write_text("day 0 250\n")
    measured = measure(job(tmp_path / "day"))
    assert not {"delta_alpha_wide", "delta_alpha_wide_classical"} & set(measured.values)
    assert "lone points" in measured.reasons["Semrád"]
    assert measured.values["delta_mean_alpha_wide"] > 0.5


def test_pairings_count_who_has_one_value_or_both():
    people = [{"delta_alpha": i / 10, "delta_alpha_classical": 0.5 + i / 9} for i in range(8)]
    classical, night, *_ = pairings([*people, {"delta_alpha_classical": 1}, {}])
    assert classical.cells[2:] == ("0.539 ± 0.027 (n = 8)", "1.00", "0.008", "0, 1")
    assert night.cells[2:] == ("none", "none", "none", "8, 0")


def test_detected_vf_is_described_and_what_follows_it_is_left_out(tmp_path):
    wearer = synthetic.fibrillating(90, onset_s=30, vf_s=20)
    values = measure(job(write_ecg(tmp_path / "vf.csv", wearer.ecg_mv()))).values
    assert values["vf_episodes"] == 1
    assert values["vf_dominant_hz"] == pytest.approx(5, abs=1)
    assert values["beats"] == pytest.approx((wearer.times_s < 30).sum(), abs=4)
    assert set(values) < set(COLUMNS)


@pytest.mark.parametrize(("vf_at_s", "tests"), [(0, 0), (500, 1), (10_000, 2)])
def test_the_last_test_runs_up_to_the_vf(tmp_path, vf_at_s, tests):
    path = write_rr(tmp_path / "rr.txt", 0, count=2000)
    assert measure(job(path, vf_at_s)).values["pd2i_tests"] == tests


def test_a_clip_of_vf_alone_is_measured_from_its_start_and_not_past_its_end(tmp_path):
    path = write_ecg(tmp_path / "vf.csv", np.sin(2 * np.pi * 5 * np.arange(750) / 250))
    assert measure(job(path, 0)).values["vf_dominant_hz"] == 5
    with pytest.raises(ecgpatch.InputError, match="ends at 3 s"):
        measure(job(path, 4))


def test_a_wearer_in_a_store_measures_as_their_recording_does(tmp_path):
    wearer = synthetic.healthy(30)
    writer = Writer(tmp_path / "ward.db", durable=False)
    for name, settings in (("Ann", {}), ("Bo", {"rqa_dim": 3})):
        add_boot(writer, add_wearer(writer, name), list(core_records(wearer.recording(), settings)))
    writer.close()
    ann, bo = (
        measure(Job(entry.path, entry.wearer, entry.read_options, None, 0, "")).values
        for entry in read_roster([tmp_path / "ward.db"], ReadOptions(), None)
    )
    recorded = measure(job(write_ecg(tmp_path / "ann.csv", wearer.ecg_mv()))).values
    assert [ann[name] for name in MEASURES] == pytest.approx(
        [recorded[name] for name in MEASURES], rel=0.01
    )
    assert bo["strips"] == 0
    assert content_digest(job(tmp_path / "ward.db")) == ""


@pytest.mark.parametrize("settings", [{"pd2i_stationary": 1}, {"pd2i_window_beats": 512}])
def test_stored_tests_by_other_rules_are_made_again_by_the_default_ones(tmp_path, settings):
    drift_ms = 150 * np.sin(2 * np.pi * np.arange(2000) / 700)
    np.savetxt(tmp_path / "rr.txt", synthetic.sinus_rr_ms(2000) + drift_ms, "%.0f")
    recording = recordings.read(tmp_path / "rr.txt")
    usual, other = (analyze_recording(recording, settings=s) for s in ({}, settings))
    expected, before, after = (
        np.array([(test.min, test.mean, test.peak) for test in result.pd2i], float)
        for result in (usual, other, with_default_rules(other))
    )
    assert np.isfinite(expected).any()
    assert not np.allclose(before, expected, atol=0.01, equal_nan=True)
    np.testing.assert_allclose(after, expected, atol=0.001)


def test_all_vectors_does_not_revive_a_test_with_frequent_ectopy(tmp_path):
    rr_ms = synthetic.sinus_rr_ms(1000)
    rr_ms[5::6] *= 0.6
    np.savetxt(tmp_path / "rr.txt", rr_ms, "%.0f")
    measured = measure(replace(job(tmp_path / "rr.txt"), pd2i_all_vectors=True))
    assert (measured.values["pd2i_tests"], measured.values["pd2i_rejected"]) == (0, 1)


@pytest.mark.parametrize("changed", ["all.hea", "part.hea", "other.dat", "all.atr"])
def test_a_record_s_digest_covers_every_file_that_it_is_read_from(tmp_path, changed):
    (tmp_path / "all.hea").write_text("all/1 1 250 2\npart 2\n")
    (tmp_path / "part.hea").write_text("part 1 250 2\nother.dat 16\n")
    (tmp_path / "other.dat").write_bytes(bytes(4))
    before = content_digest(job(tmp_path / "all"))
    with (tmp_path / changed).open("a") as file:
        file.write("#\n")
    assert content_digest(job(tmp_path / "all")) not in (before, "")
