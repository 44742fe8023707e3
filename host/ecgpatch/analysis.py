"""A recording through the core, validation and the alert rules, with no radio between them."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Literal, get_args

from numpy.typing import ArrayLike

from ecgpatch import recordings
from ecgpatch.alerts.model import Alert
from ecgpatch.alerts.rules import Rules, collect, mismatch_alert
from ecgpatch.core.conditioning import core_samples
from ecgpatch.core.engine import Core, complete_settings
from ecgpatch.errors import InputError
from ecgpatch.recordings.model import EcgRecording, Recording
from ecgpatch.records import Summary, decode
from ecgpatch.result import Result, ResultBuilder
from ecgpatch.validation import RecentInputs, check

Validate = Literal["all", "sample", "none"]

_CHECK_EVERY = {"all": 1, "sample": 20, "none": 0}
_CHECK_ALL_UP_TO_S = 26 * 3600
"""A Holter day is checked whole unless asked otherwise; a fortnight would take many minutes."""
_RR_CHUNK = 4096


def analyze(
    ecg_mv: ArrayLike,
    fs_hz: float,
    *,
    validate: Validate | None = None,
    settings: Mapping[str, int] | None = None,
) -> Result:
    """Run the patch's core on one lead of ECG, and return what a patch would have found.

    The ECG is resampled to 250 Hz and goes through the same fixed-point C code as on a patch: beat
    detection and labels, the episode rules, RQA, the scaling index and PD2i. The alert rules then
    run on its records. docs/beats.md, docs/episodes.md and docs/methods.md explain the methods.

    Args:
        ecg_mv: One lead in millivolts, of up to 31 days. NaN, infinite and masked samples are gaps.
        fs_hz: The sampling rate, from 100 to 2,048 Hz.
        validate: Which summaries to recompute with the float64 reference: "all", "sample" (one in
            20 of each kind) or "none". The default is all, or a sample beyond 26 hours.
        settings: The settings of the core that should differ from their defaults, by name.

    Returns:
        A result whose ``to_dict()`` is the JSON object of docs/interface.md.

    Raises:
        InputError: If the ECG, its rate or a setting cannot be used.

    Example:
        >>> from ecgpatch import analyze, synthetic
        >>> result = analyze(synthetic.fibrillating(60, onset_s=30, vf_s=20).ecg_mv(), fs_hz=250)
        >>> [alert["kind"] for alert in result.to_dict()["alerts"]]
        ['vf']
    """
    recording = recordings.from_array(ecg_mv, fs_hz)
    return analyze_recording(recording, validate=validate, settings=settings)


def analyze_recording(
    recording: Recording,
    *,
    validate: Validate | None = None,
    settings: Mapping[str, int] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """``progress`` is called with the seconds of the recording that are done."""
    if validate is None:
        validate = "all" if recording.duration_s <= _CHECK_ALL_UP_TO_S else "sample"
    if validate not in get_args(Validate):
        raise InputError(f"validate must be 'all', 'sample' or 'none', not {validate!r}")
    check_every = _CHECK_EVERY[validate]
    in_force = complete_settings(settings)
    builder, inputs, rules = ResultBuilder(), RecentInputs(), Rules()
    seen: Counter[type] = Counter()
    alerts: list[Alert] = []
    for record in map(decode, core_records(recording, settings)):
        outcome = None
        if check_every:
            inputs.add(record)
        if isinstance(record, Summary):
            if check_every and seen[type(record)] % check_every == 0:
                outcome = check(record, inputs, in_force)
                if outcome.verdict == "mismatched":
                    alerts.append(mismatch_alert(record, outcome.detail))
            seen[type(record)] += 1
            if progress:
                progress(record.end_ms / 1000)
        builder.add(record, outcome)
        collect(alerts, rules.feed(record))
    fs_hz = recording.fs_hz if isinstance(recording, EcgRecording) else None
    # The last record says where the input ended.
    result = builder.build(recording.source, fs_hz, record.time_ms, alerts)
    return replace(result, settings=in_force)


def core_records(
    recording: Recording, settings: Mapping[str, int] | None = None
) -> Iterator[bytes]:
    """The records that a patch would make of a recording."""
    core = Core(settings, rr_input=not isinstance(recording, EcgRecording))
    core.set_clock(hour_at_s(recording.source.start))
    if isinstance(recording, EcgRecording):
        for samples_uv in core_samples(recording):
            yield from core.feed(samples_uv)
    else:
        for first in range(0, len(recording.rr_ms), _RR_CHUNK):
            chunk = slice(first, first + _RR_CHUNK)
            labels = None if recording.labels is None else recording.labels[chunk]
            yield from core.feed_rr(recording.rr_ms[chunk], labels)
    yield from core.close()


def hour_at_s(start: datetime | None) -> int:
    """Whole seconds from a start to the next clock hour. An unknown start is on the hour."""
    return 0 if start is None else -(start.minute * 60 + start.second) % 3600
