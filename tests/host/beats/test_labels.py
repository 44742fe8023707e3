import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from ecgpatch.analysis import analyze_recording
from ecgpatch.evaluation.beats import BeatScore
from ecgpatch.evaluation.folder import score_record
from ecgpatch.recordings import RrRecording, Source
from ecgpatch.records import LABELS
from ecgpatch.synthetic import ecg_from_beats, sinus_rr_ms
from tests.host.beats.support import FS_HZ, beats_of, detected, sinus

SINUS = [(800, "N")] * 30
PATTERNS = {
    "single V": [(520, "V"), (1080, "N")],
    "interpolated V": [(380, "V"), (460, "N")],
    "couplet": [(520, "V"), (400, "V"), (1200, "N")],
    "bigeminy": [(520, "V"), (1080, "N")] * 100,
    "short run": [(480, "V"), *[(350, "V")] * 5, (1200, "N")],
    "single S": [(560, "S"), (920, "N")],
    "atrial bigeminy": [(560, "S"), (920, "N")] * 20,
    "run of S": [(480, "S"), *[(400, "S")] * 12, (1000, "N")],
    "pause": [(2400, "N")],
}


def labels_from_ecg(steps):
    times_s = np.cumsum([rr_ms for rr_ms, _ in steps]) / 1000
    return detected(ecg_from_beats(times_s, letters(steps), times_s[-1] + 0.5))[1]


def labels_from_rr(rr_ms, given=None):
    """Of the beat that ends each interval."""
    codes = None if given is None else np.array([LABELS.index(each) for each in given], np.uint8)
    recording = RrRecording(Source(name="rr", format="rr"), np.array(rr_ms, float), codes)
    return "".join(analyze_recording(recording, validate="none").beats.letters[-len(rr_ms) :])


def letters(steps):
    return "".join(label for _, label in steps)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_ectopic_beats_are_labelled(pattern):
    steps = SINUS + PATTERNS[pattern] + SINUS
    assert labels_from_ecg(steps) == letters(steps)


@pytest.mark.parametrize("bpm", [115, 150, 190, 240])
@pytest.mark.parametrize("beats_before", [8, 100])
def test_ventricular_tachycardia_stays_ventricular_however_long(bpm, beats_before):
    five_minutes = [(450, "V"), *[(60_000 / bpm, "V")] * (5 * bpm)]
    steps = [(800, "N")] * beats_before + five_minutes + [(1200, "N"), *SINUS]
    labels = labels_from_ecg(steps)
    # At the fastest rate, one beat of the onset may be lost; none may be mislabelled.
    assert labels in (letters(steps), letters(steps).replace("V", "", bpm > 200))


def test_a_recording_that_starts_on_a_ventricular_beat_soon_learns_the_usual_one():
    steps = PATTERNS["bigeminy"]
    labels = labels_from_ecg(steps)
    assert labels[6:] == letters(steps)[6:]
    assert "V" not in labels[1:6:2]


def test_wide_beats_at_an_ordinary_rate_become_the_usual_ones():
    labels = labels_from_ecg([(800, "N")] * 200 + [(800, "V")] * 200)
    assert set(labels[-140:]) == {"N"}


@pytest.mark.parametrize(("slow_bpm", "slow_beats"), [(45, 60), (75, 200), (92, 60), (92, 2000)])
@pytest.mark.parametrize("fast_bpm", [110, 150, 200])
@pytest.mark.parametrize("ramp_beats", [2, 100])
def test_a_slow_ventricular_rhythm_that_speeds_up_is_ventricular(
    slow_bpm, slow_beats, fast_bpm, ramp_beats
):
    bpm = np.r_[
        [slow_bpm] * slow_beats, np.linspace(slow_bpm, fast_bpm, ramp_beats), [fast_bpm] * 400
    ]
    labels = labels_from_ecg(SINUS * 3 + [(60_000 / each, "V") for each in bpm])
    assert set(labels[-395:]) == {"V"}


def test_a_recording_that_starts_in_fast_ventricular_tachycardia_is_ventricular():
    assert set(labels_from_ecg([(375, "V")] * 300)[10:]) == {"V"}


def test_sinus_tachycardia_after_a_ventricular_rhythm_is_normal():
    faster = [(rr_ms, "N") for rr_ms in np.linspace(800, 400, 200)]
    labels = labels_from_ecg(SINUS * 3 + [(700, "V")] * 200 + faster)
    assert set(labels[-190:]) == {"N"}


@pytest.mark.parametrize("bpm", [140, 170, 210])
def test_a_sudden_narrow_tachycardia_is_supraventricular_however_long(bpm):
    steps = SINUS * 2 + [(60_000 / bpm, "S")] * 1000 + [(1100, "N"), *SINUS]
    labels = labels_from_ecg(steps)
    assert "V" not in labels
    assert set(labels[64:1060]) == {"S"}
    assert set(labels[1060:]) == {"N"}


@pytest.mark.parametrize("bpm", [70, 130])
def test_a_turn_of_the_lead_is_no_run_of_ventricular_beats(bpm):
    ecg_mv, _ = sinus(120, bpm)
    ecg_mv[60 * FS_HZ :] *= -0.6
    assert "VVV" not in beats_of(ecg_mv)[1]


@pytest.mark.parametrize("smoothing", [1, 4, 10])
@pytest.mark.parametrize("noise_mv", [0.15, 0.4])
def test_noise_gives_no_run_of_ventricular_beats(smoothing, noise_mv):
    ecg_mv, _ = sinus(600)
    noise = gaussian_filter1d(np.random.default_rng(4).normal(size=len(ecg_mv)), smoothing)
    bursts = np.arange(len(ecg_mv)) // (20 * FS_HZ) % 2
    assert "VVV" not in beats_of(ecg_mv + noise_mv * bursts * noise / noise.std())[1]


RHYTHMS = {
    "healthy": sinus_rr_ms(600),
    "deep breathing": 900 * (1 + 0.15 * np.sin(2 * np.pi * np.arange(600) / 6)),
    "sine": 720 + 60 * np.sin(0.47 * np.arange(600)),
    "exercise": np.geomspace(1000, 340, 600),
    "halved rate": np.repeat([600, 1200], 300),
}


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_sinus_rhythms_are_normal(rhythm):
    assert set(labels_from_rr(RHYTHMS[rhythm])) == {"N"}
    assert set(labels_from_ecg([(rr_ms, "N") for rr_ms in RHYTHMS[rhythm]])) == {"N"}


@pytest.mark.parametrize("rr_ms", [420, 570, 800])
@pytest.mark.parametrize("beats_before", [0, 40])
@pytest.mark.parametrize("multiples", [[2], [3, 4, 1, 1, 3, 1, 2], [2, 2, 2], [4, 1, 2, 1, 2]])
def test_missed_beats_do_not_turn_sinus_rhythm_into_ectopy(rr_ms, beats_before, multiples):
    counts = np.r_[[1] * beats_before, multiples, [1] * 150]
    intervals_ms = rr_ms * counts * np.random.default_rng(6).normal(1, 0.01, len(counts))
    for labels in (
        labels_from_rr(intervals_ms),
        labels_from_ecg([(each, "N") for each in intervals_ms]),
    ):
        assert labels.count("S") <= 3
        assert set(labels[-145:]) == {"N"}


@pytest.mark.parametrize(("before_ms", "after_ms"), [(1200, 600), (1000, 520), (800, 620)])
def test_a_step_to_a_faster_ordinary_rate_is_soon_the_baseline(before_ms, after_ms):
    intervals_ms = np.repeat([before_ms, after_ms], 100)
    assert labels_from_rr(intervals_ms).count("S") <= 3
    assert labels_from_ecg([(each, "N") for each in intervals_ms]).count("S") <= 3


def test_a_rate_that_rose_during_a_gap_is_normal():
    ecg_mv = np.r_[sinus(60, 60)[0], np.full(20 * FS_HZ, np.nan), sinus(60, 150)[0]]
    assert set(beats_of(ecg_mv)[1]) == {"N"}
    assert set(labels_from_rr([1000] * 60 + [70_000] + [400] * 150)[-150:]) == {"N"}


@pytest.mark.parametrize("bpm", [60, 100, 140])
def test_beats_that_gaps_hide_are_no_pauses_and_leave_the_baseline(bpm):
    ecg_mv, times_s = sinus(120, bpm)
    for hidden_s in times_s[20:100:3]:
        ecg_mv[round((hidden_s - 0.08) * FS_HZ) : round((hidden_s + 0.08) * FS_HZ)] = np.nan
    assert set(beats_of(ecg_mv)[1]) == {"N"}


def test_atrial_fibrillation_is_not_ectopy():
    rr_ms = 700 * np.exp(np.random.default_rng(5).normal(0, 0.2, 1000))
    assert labels_from_rr(rr_ms).count("N") > 970
    assert labels_from_ecg([(each, "N") for each in rr_ms]).count("N") > 970


@pytest.mark.parametrize(
    ("rr_ms", "expected"),
    [
        ([520, 1080], "SN"),
        ([560, 900], "SN"),
        ([520, 1080] * 20, "SN" * 20),
        ([480, 450, 450, 450, 1100], "SSSSN"),
        ([1600], "Q"),
        ([2390], "Q"),
        ([300, 500], "QQ"),
        ([650, 150], "QQ"),
        ([1200], "N"),
    ],
)
def test_intervals_alone_show_premature_missed_and_extra_beats(rr_ms, expected):
    steady = [790, 810] * 15
    assert labels_from_rr(steady + rr_ms + steady) == "N" * 30 + expected + "N" * 30


def test_given_labels_are_kept():
    given = "N" * 20 + "NVSQ" + "N" * 5
    assert labels_from_rr([800] * 20 + [400, 800, 800, 800] + [1600] * 5, given) == given


def test_svdb_labels_keep_their_figures(physionet):
    records = [path.with_suffix("") for path in sorted(physionet.glob("svdb/*.atr"))]
    score = sum((score_record(record).beats for record in records), BeatScore())
    ventricular, supraventricular = score.ectopic("V"), score.ectopic("S")
    assert ventricular.sensitivity >= 0.92
    assert score.counts["N", "V"] < 0.002 * score.counts["N", "N"]
    assert supraventricular.sensitivity >= 0.58
    assert supraventricular.predictivity >= 0.8
