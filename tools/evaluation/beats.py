"""Beat detection, labels and timing, beside the peers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgpatch import analyze
from ecgpatch.arrays import Floats
from ecgpatch.evaluation.beats import BeatScore, match, percent, score_beats
from ecgpatch.evaluation.folder import read_annotation, reference_beats, score_record
from ecgpatch.synthetic import healthy
from tools.beats.corpus import TUNING_RECORDS
from tools.evaluation import peers
from tools.evaluation.databases import rows_table, table

_OURS = "ecgpatch"
_SNR_DB = {"e24": 24, "e18": 18, "e12": 12, "e06": 6, "e00": 0, "e_6": -6}
_TIMING_CASES = ((128, 0.02), (250, 0.02), (360, 0.02), (250, 0.1))  # Hz, and noise in mV

_Scores = Mapping[Path, BeatScore]


def section(data: Path) -> str:
    mitdb, nstdb, svdb = (
        [path.with_suffix("") for path in sorted(data.glob(f"{name}/*.atr"))]
        for name in ("mitdb", "nstdb", "svdb")
    )
    ours = {record: score_record(record).beats for record in mitdb + nstdb + svdb}
    scores = {_OURS: ours} | {peer: {r: _peer_score(peer, r) for r in ours} for peer in peers.PEERS}
    groups = {
        "mitdb, all": mitdb,
        "mitdb, not tuned on": [r for r in mitdb if int(r.name) not in TUNING_RECORDS],
        "mitdb, tuned on": [r for r in mitdb if int(r.name) in TUNING_RECORDS],
        "nstdb": nstdb,
        "svdb, tuned on": svdb,
    }
    rows = [{"Records": name} | _gross(ours, group).cells() for name, group in groups.items()]
    each = [
        {"Record": record.name + "*" * (int(record.name) in TUNING_RECORDS)} | ours[record].cells()
        for record in mitdb
    ]
    return f"""\
## Beats

These are the figures of `ecgpatch evaluate` on the first signal: gross, in percent, from five
minutes on, matched within 150 ms, with VF left out ([beats](beats.md#scoring)). Se is sensitivity
and +P positive predictivity.

{rows_table(rows)}

The records that were not tuned on are the fair test. nstdb is none: it is made of two tuning
records and of noise that the detector was fitted with. Records 201 (tuned on) and 202 are one
person. The labels were fitted on svdb too, so its fair figures are the
[cross-validated](beats.md#cross-validation) ones. A beat is S only if it is early against the
wearer's own rhythm, so those of a rhythm that is mostly ectopic, as in record 232, are missed.

### Beside other detectors

Se / +P, with the same scorer. Each peer runs with its defaults, on the whole record at once.

{_detection_table(scores, groups)}

F1 on nstdb, by the signal-to-noise ratio of its noisy stretches:

{_noise_table(scores, nstdb)}

### Timing

The RMS error of RR intervals, in ms, on ten minutes of synthetic ECG with 1.2 mV R waves and white
noise. The peers give whole samples.

{_timing_table()}

### Each mitdb record

A star marks those that were tuned on.

{rows_table(each)}

### Each svdb record

{rows_table([{"Record": record.name} | ours[record].cells() for record in svdb])}
"""


def _peer_score(peer: str, record: Path) -> BeatScore:
    times_s = peers.beats_s(peer, record)
    return score_beats(reference_beats(read_annotation(record)), times_s, "N" * len(times_s))


def _gross(scores: _Scores, records: Iterable[Path]) -> BeatScore:
    return sum((scores[record] for record in records), BeatScore())


def _detection_table(scores: Mapping[str, _Scores], groups: Mapping[str, Sequence[Path]]) -> str:
    rows = []
    for detector, own in scores.items():
        counts = [_gross(own, group).qrs for group in groups.values()]
        cells = [f"{percent(t.sensitivity)} / {percent(t.predictivity)}" for t in counts]
        rows.append([detector, *cells])
    return table(["Detector", *groups], rows)


def _noise_table(scores: Mapping[str, _Scores], nstdb: Sequence[Path]) -> str:
    groups = [nstdb, *([r for r in nstdb if r.name.endswith(suffix)] for suffix in _SNR_DB)]
    rows = [
        [detector, *(percent(_gross(own, group).qrs.f1) for group in groups)]
        for detector, own in scores.items()
    ]
    return table(["Detector", "All", *(f"{snr} dB" for snr in _SNR_DB.values())], rows)


def _rr_error_ms(true_s: Floats, found_s: Floats) -> float:
    """Over the intervals both of whose beats were found."""
    partners = match(true_s, found_s)
    whole = (partners[:-1] >= 0) & (np.diff(partners) == 1)
    errors_s = np.diff(found_s - true_s[partners])[whole]
    return 1000 * float(np.sqrt(np.mean(errors_s**2)))


def _timing_table() -> str:
    rows = []
    for fs_hz, noise_mv in _TIMING_CASES:
        wearer = replace(healthy(600), fs_hz=fs_hz, noise_mv=noise_mv)
        ecg_mv = wearer.ecg_mv()
        found = [analyze(ecg_mv, fs_hz, validate="none").beats.times_ms / 1000]
        found += [detect(ecg_mv, fs_hz) / fs_hz for detect in peers.PEERS.values()]
        errors_ms = (f"{_rr_error_ms(wearer.times_s, times_s):.2f}" for times_s in found)
        rows.append([fs_hz, noise_mv, *errors_ms])
    return table(["Rate, Hz", "Noise, mV RMS", _OURS, *peers.PEERS], rows)
