"""What the networks are fitted to: annotated records, distorted copies, and invented wearers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, map_coordinates

from ecgpatch import recordings
from ecgpatch.arrays import Floats, Samples
from ecgpatch.core.conditioning import core_samples
from ecgpatch.evaluation.beats import ReferenceBeats
from ecgpatch.evaluation.folder import read_annotation, reference_beats
from ecgpatch.recordings import ReadOptions
from ecgpatch.records.signal import FS_HZ, SAMPLE_MAX_UV, SAMPLE_MISSING
from tools.beats.invented import invent, log_uniform
from tools.beats.retimed import retime

# De Chazal's DS1, and two of the four paced records.
TUNING_RECORDS = (
    *(101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124),
    *(201, 203, 205, 207, 208, 209, 215, 220, 223, 230, 102, 104),
)

_CLIP_S = 120
_WORN_COPIES, _STRESSED_COPIES, _RETIMED_COPIES = 10, 4, 14  # of each record
_INVENTED_WEARERS = 900


@dataclass(frozen=True)
class Clip:
    origin: str
    """The record that it was made from, by which cross-validation divides the clips."""
    samples_uv: Samples
    reference: ReferenceBeats
    distorted: bool = False
    """Whether it is anything but a record's first signal, as it was recorded."""


def read_samples(record: Path, channel: str | None = None) -> Samples:
    recording = recordings.read(record, ReadOptions(channel=channel))
    assert isinstance(recording, recordings.EcgRecording)
    return np.concatenate(list(core_samples(recording)))


def read_clip(record: Path) -> Clip:
    origin = f"{record.parent.name}/{record.name}"
    return Clip(origin, read_samples(record), reference_beats(read_annotation(record)))


def clips(data: Path) -> Iterator[Clip]:
    rng = np.random.default_rng(0)
    # Electrode motion counts twice: it is the noise that looks like beats.
    noises = [read_samples(data / "nstdb" / name) / 1000 for name in ("em", "em", "ma", "bw")]
    mitdb = [data / "mitdb" / str(number) for number in TUNING_RECORDS]
    svdb = [path.with_suffix("") for path in sorted(data.glob("svdb/*.atr"))]
    for path in mitdb + svdb:
        record = read_clip(path)
        yield record
        if path in svdb:
            yield replace(record, samples_uv=read_samples(path, "1"), distorted=True)
        for _ in range(_WORN_COPIES):
            ecg_mv, reference = _excerpt(rng, record)
            yield Clip(record.origin, *_worn(rng, ecg_mv, reference, noises), distorted=True)
        for _ in range(_STRESSED_COPIES):
            ecg_mv, reference = _excerpt(rng, record)
            yield Clip(record.origin, _stressed(rng, ecg_mv, noises[0]), reference, distorted=True)
        for _ in range(_RETIMED_COPIES):
            ecg_mv, times_s, classes = retime(rng, record.samples_uv, record.reference, _CLIP_S)
            reference = ReferenceBeats(times_s, classes)
            yield Clip(record.origin, *_worn(rng, ecg_mv, reference, noises), distorted=True)
    for path in sorted(data.glob("cudb/*.atr")):
        record = read_clip(path.with_suffix(""))
        unknown = "Q" * len(record.reference.classes)  # cudb calls every beat normal
        yield replace(record, reference=replace(record.reference, classes=unknown))
    for _ in range(_INVENTED_WEARERS):
        ecg_mv, times_s, classes = invent(rng, _CLIP_S)
        worn = _worn(rng, ecg_mv, ReferenceBeats(times_s, classes), noises)
        yield Clip("invented", *worn, distorted=True)


def _stretched(rng: Generator, signal: Floats | Samples, speed: float) -> tuple[Floats, float]:
    """A clip from anywhere in a signal, played at another speed, and its start in seconds."""
    places = np.arange(_CLIP_S * FS_HZ) * speed
    size = int(places[-1]) + 2
    first = int(rng.integers(len(signal) - size))
    excerpt = signal[first : first + size].astype(np.float64)
    return map_coordinates(excerpt, places[None], mode="nearest"), first / FS_HZ


def _excerpt(rng: Generator, record: Clip) -> tuple[Floats, ReferenceBeats]:
    """Faster or slower, and mixed with its own slope, which reshapes it as another lead would."""
    speed = rng.uniform(0.85, 1.25)
    ecg_uv, start_s = _stretched(rng, record.samples_uv, speed)
    angle = rng.normal(0, 0.5)
    slope_uv = gaussian_filter1d(ecg_uv, rng.uniform(1, 2.5), order=1)
    ecg_uv = np.cos(angle) * ecg_uv + np.sin(angle) * 4 * slope_uv
    times_s = (record.reference.times_s - start_s) / speed
    first, last = np.searchsorted(times_s, [0, _CLIP_S])
    if rng.random() < 0.07:
        r_wave_uv = 2.5 * np.ptp(np.percentile(np.diff(ecg_uv), [1, 99]))  # roughly
        ecg_uv += r_wave_uv * _t_waves(rng, times_s[first:last])
    spans_s = [
        ((a - start_s) / speed, (b - start_s) / speed) for a, b in record.reference.vf_spans_s
    ]
    classes = record.reference.classes[first:last]
    return ecg_uv / 1000, ReferenceBeats(times_s[first:last], classes, spans_s)


def _t_waves(rng: Generator, times_s: Floats) -> Floats:
    """A tall, peaked wave after each beat, of about unit height."""
    width = rng.uniform(0.035, 0.06) * FS_HZ
    places = np.round((times_s + rng.uniform(0.21, 0.32)) * FS_HZ).astype(int)
    pulses = np.bincount(places, minlength=_CLIP_S * FS_HZ)[: _CLIP_S * FS_HZ].astype(np.float64)
    area = rng.choice([-1.0, 1.0]) * width * np.sqrt(2 * np.pi) * rng.uniform(0.6, 1.6)
    return gaussian_filter1d(pulses, width) * float(area)


def _span(rng: Generator, shortest_s: float, longest_s: float) -> slice:
    first = int(rng.uniform(-10, _CLIP_S - 10) * FS_HZ)
    size = int(log_uniform(rng, shortest_s, longest_s) * FS_HZ)
    return slice(max(first, 0), max(first, 0) + size + 1)


def _unit(noise: Floats) -> Floats:
    """Scaled so that its steps over 16 ms have unit size."""
    return (noise - float(noise.mean())) / float(np.std(noise[4:] - noise[:-4]))


def _recorded(rng: Generator, noise: Floats) -> Floats:
    return _unit(_stretched(rng, noise, rng.uniform(0.7, 1.5))[0][:: rng.choice([-1, 1])])


def _noise(rng: Generator, noises: list[Floats]) -> Floats:
    if rng.random() < 0.3:
        return _unit(gaussian_filter1d(rng.normal(size=_CLIP_S * FS_HZ), log_uniform(rng, 0.3, 5)))
    return _recorded(rng, noises[rng.integers(len(noises))])


def _without(reference: ReferenceBeats, span: slice) -> ReferenceBeats:
    first, last = np.searchsorted(reference.times_s * FS_HZ, [span.start, span.stop])
    return replace(
        reference,
        times_s=np.delete(reference.times_s, slice(first, last)),
        classes=reference.classes[:first] + reference.classes[last:],
    )


def _steepest_mv(ecg_mv: Floats) -> float:
    """The step over 16 ms of a typical QRS complex, against which noise is scaled."""
    return float(np.percentile(np.abs(ecg_mv[4:] - ecg_mv[:-4]), 99))


def _as_samples(ecg_mv: Floats) -> Samples:
    return np.round(np.clip(1000 * ecg_mv, -SAMPLE_MAX_UV, SAMPLE_MAX_UV)).astype(np.int16)


def _stressed(rng: Generator, ecg_mv: Floats, motion: Floats) -> Samples:
    """A quiet start, and then strong electrode motion to the end."""
    moving = np.arange(len(ecg_mv)) > 20 * FS_HZ
    loudness = _steepest_mv(ecg_mv) * rng.uniform(0.1, 0.5)
    return _as_samples(ecg_mv + loudness * moving * _recorded(rng, motion))


def _worn(
    rng: Generator, ecg_mv: Floats, reference: ReferenceBeats, noises: list[Floats]
) -> tuple[Samples, ReferenceBeats]:
    """Adds what wearing brings: changes of gain, noise, jolts and gaps."""
    steepest_mv = _steepest_mv(ecg_mv)
    gain = np.ones(len(ecg_mv))
    if rng.random() < 0.25:
        gain[_span(rng, 3, 100)] = log_uniform(rng, 0.1, 15)
    elif rng.random() < 0.15:
        gain[span := _span(rng, 10, 200) if rng.random() < 0.7 else slice(0, len(gain))] = 0
        reference = _without(reference, span)
    ecg_mv = (ecg_mv - np.median(ecg_mv)) * gaussian_filter1d(gain, 10)
    ecg_mv += _noise(rng, noises) * steepest_mv * log_uniform(rng, 0.003, 0.05)
    for _ in range(rng.choice([0, 0, 1, 3])):
        loudness = np.zeros(len(ecg_mv))
        loudness[_span(rng, 0.5, 150)] = steepest_mv * log_uniform(rng, 0.06, 0.7)
        ecg_mv += _noise(rng, noises) * gaussian_filter1d(loudness, 15)
    for _ in range(rng.choice([0, 0, 1, 5])):
        jolt = np.zeros(len(ecg_mv))
        jolt[_span(rng, 0.004, 2)] = rng.choice([-1, 1]) * log_uniform(rng, 0.3, 50)
        if rng.random() < 0.3:
            jolt *= np.sin(np.arange(len(jolt)) * 2 * np.pi * rng.uniform(3, 25) / FS_HZ)
        ecg_mv += gaussian_filter1d(jolt, rng.uniform(0.3, 4))
    samples_uv = _as_samples(ecg_mv * log_uniform(rng, 0.15, 2))
    if rng.random() < 0.2:
        samples_uv[span := _span(rng, 0.1, 20)] = SAMPLE_MISSING
        reference = _without(reference, span)
    return samples_uv, reference
