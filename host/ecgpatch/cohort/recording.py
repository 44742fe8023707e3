"""Every column of one recording. What is meant to foretell VF is taken from before the first."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from ecgpatch import recordings
from ecgpatch.analysis import analyze_recording
from ecgpatch.arrays import Floats
from ecgpatch.cohort import intervals, retest, strips
from ecgpatch.cohort.catalogue import SHORTER_K_SAMPLES, Paper
from ecgpatch.cohort.job import Job, Measured, is_store
from ecgpatch.core.engine import SETTINGS
from ecgpatch.core.front_filter import filtered_mv
from ecgpatch.errors import InputError
from ecgpatch.recordings import EcgRecording, Recording, RrRecording
from ecgpatch.records import FS_HZ
from ecgpatch.research import divergence, waveform
from ecgpatch.research.episodes import characterise
from ecgpatch.result import BeatSeries, Result
from ecgpatch.result.stored import stored_result
from ecgpatch.store import Store

_STRIPS_TRIED = 48
_STRIP_S = 20
_OPENING_MS = 1000 * waveform.DURATION_S
_SETTLING_S = 0.3  # A bound on how long the core takes to call a new signal clean.


def measure(job: Job) -> Measured:
    recording = None if is_store(job.path) else recordings.read(job.path, job.read_options)
    whole = analyze(recording) if recording else _stored(job)
    has_ecg = isinstance(recording, EcgRecording) if recording else bool(whole.ecg)
    duration_s = whole.duration_ms / 1000
    episodes = [episode for episode in whole.episodes if episode.kind == "vf"]
    onsets_ms = [episode.start_ms for episode in episodes]
    if job.vf_at_s is not None:
        # Intervals may well stop short of the VF.
        if not math.isfinite(job.vf_at_s) or (has_ecg and job.vf_at_s > duration_s):
            raise InputError(f"it ends at {duration_s:g} s, before the VF at {job.vf_at_s:g} s")
        onsets_ms = [round(job.vf_at_s * 1000)]
    result = whole
    if onsets_ms:
        # Analysed again, so that the last test ends at the onset and is not lost with it.
        result = (
            analyze(cut(recording, onsets_ms[0] / 1000))
            if recording
            else _before(whole, onsets_ms[0])
        )
    result = (retest.with_all_vectors if job.pd2i_all_vectors else retest.with_default_rules)(
        result
    )

    measured = Measured(notes=list(whole.source.notes))
    measured.add({"duration_s": duration_s, "beats": len(result.beats)})
    measured.add({"ectopic_share": intervals.ectopic_share(result.beats.labels)})
    intervals.add_scaling(measured, result)
    intervals.add_classical_scaling(measured, result)
    intervals.add_pd2i(measured, result)
    intervals.add_pd2i_surrogates(measured, result, job.seed)
    intervals.add_hrv(measured, result)
    if not has_ecg:
        measured.reasons |= dict.fromkeys((Paper.DURIN, Paper.GONZALEZ, Paper.JAGRIC), "no ECG")
        return measured
    strips.add_strips(measured, result)
    measured.add({"vf_episodes": len(onsets_ms)})
    if not onsets_ms:
        measured.reasons |= dict.fromkeys((Paper.GONZALEZ, Paper.JAGRIC), "no VF")
    elif job.vf_at_s is None:
        end_ms = min(onsets_ms[0] + _OPENING_MS, whole.end_ms(episodes[0]))
        add_vf(measured, whole.evidence_mv(onsets_ms[0], end_ms), job.seed)
    elif isinstance(recording, EcgRecording):
        add_vf(measured, filtered_mv(recording, job.vf_at_s, waveform.DURATION_S), job.seed)
    else:
        add_vf(measured, whole.evidence_mv(onsets_ms[0], onsets_ms[0] + _OPENING_MS), job.seed)
    return measured


def _stored(job: Job) -> Result:
    with Store(job.path) as store:
        return stored_result(store, store.wearer(job.wearer), None, None)


def analyze(recording: Recording, *, pd2i_stationary: bool = False) -> Result:
    """With the chapter's whole 1,024-beat tests, and as many strips from a short recording."""
    period = SETTINGS["rqa_period_s"]
    period_s = np.clip(recording.duration_s // _STRIPS_TRIED, period.minimum, period.maximum)
    settings = {"pd2i_test_s": SETTINGS["pd2i_test_s"].maximum, "rqa_period_s": int(period_s)}
    settings["pd2i_stationary"] = int(pd2i_stationary)
    if isinstance(recording, EcgRecording) and abs(recording.duration_s - _STRIP_S) < _SETTLING_S:
        result = analyze_recording(_held(recording), validate="none", settings=settings)
        return replace(result, duration_ms=round(1000 * recording.duration_s))
    return analyze_recording(recording, validate="none", settings=settings)


def _held(clip: EcgRecording) -> EcgRecording:
    """With its last sample held, since a clip of exactly 20 s would fall just short of a strip."""
    ecg_mv = np.concatenate(list(clip.chunks_mv()))
    held_mv = np.pad(ecg_mv, (0, round(_SETTLING_S * clip.fs_hz)), "edge")
    return replace(recordings.from_array(held_mv, clip.fs_hz), source=clip.source)


def cut(recording: Recording, end_s: float) -> Recording:
    """What precedes that time."""
    if isinstance(recording, RrRecording):
        count = int(np.searchsorted(np.abs(recording.rr_ms).cumsum(), 1000 * end_s))
        labels = None if recording.labels is None else recording.labels[:count]
        return replace(recording, rr_ms=recording.rr_ms[:count], labels=labels)

    def chunks_mv() -> Iterator[Floats]:
        left = round(end_s * recording.fs_hz)
        for chunk in recording.chunks_mv():
            if left <= 0:
                return
            yield chunk[:left]
            left -= len(chunk)

    return replace(recording, duration_s=min(end_s, recording.duration_s), chunks_mv=chunks_mv)


def _before(result: Result, end_ms: int) -> Result:
    """Only the beats and summaries that were complete by then."""
    beats, count = result.beats, int(np.searchsorted(result.beats.times_ms, end_ms))
    return replace(
        result,
        duration_ms=min(result.duration_ms, end_ms),
        beats=BeatSeries(beats.times_ms[:count], beats.rr_ms[:count], beats.labels[:count]),
        rqa=[s for s in result.rqa if s.end_ms <= end_ms],
        scaling=[s for s in result.scaling if s.end_ms <= end_ms],
        pd2i=[s for s in result.pd2i if s.end_ms <= end_ms],
    )


def add_vf(measured: Measured, ecg_mv: Floats, seed: int) -> None:
    """From the ECG after an onset, as the core filters it: what ``analyze`` describes too."""
    character = characterise(ecg_mv, FS_HZ, seed=seed)
    values = asdict(character)
    measured.add({f"vf_{name}": values[name] for name in values if not name.endswith("reason")})
    # A report counts the people with each reason, so these leave out the episode's own figures.
    if character.dominant_hz is None:
        measured.reasons[Paper.GONZALEZ] = "no 3 s of unbroken VF"
    elif character.regularity is None:
        low_hz, high_hz = waveform.REGULARITY_BAND_HZ
        measured.reasons[Paper.GONZALEZ] = (
            f"VF outside {low_hz} to {high_hz} Hz, which has no regularity or organization index"
        )
    if character.k_pairs is None:
        measured.reasons[Paper.JAGRIC] = "no 2.4 s of unbroken VF"
        return
    if character.k_pairs < divergence.MIN_PAIRS:
        measured.reasons[Paper.JAGRIC] = f"fewer than {divergence.MIN_PAIRS} close pairs"
    elif character.k is None:
        measured.reasons[Paper.JAGRIC] = "a k that would be mostly noise"
    samples = waveform.opening(ecg_mv, FS_HZ, divergence.DURATION_S, divergence.FS_HZ)
    measured.add({f"vf_k_{n}": divergence.irregularity(samples[:n]) for n in SHORTER_K_SAMPLES})
