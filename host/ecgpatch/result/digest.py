"""A result in a few sentences, for the terminal and the head of a report."""

from collections import Counter
from collections.abc import Iterable
from statistics import median

from ecgpatch.episode_kinds import EPISODE_KINDS, RATE_KINDS, worst_first
from ecgpatch.records import Summary
from ecgpatch.records.summaries import PD2I_LIMIT
from ecgpatch.result.document import Result
from ecgpatch.result.missing import missing
from ecgpatch.result.model import Episode
from ecgpatch.text import counted, duration

PERIOD_TITLES = {
    "24h": "all hours",
    "night": "night (23 to 05 h)",
    "morning": "morning (07 to 13 h)",
    "afternoon": "afternoon (15 to 21 h)",
}
LABEL_NAMES = {"N": "normal", "S": "supraventricular", "V": "ventricular", "Q": "unclassified"}
LONG_INTERVAL_MS = 3000
"""The shortest pause, by default."""
_RECORDS_AT_ONCE = 200
"""Beyond so many pauses or runs, the core may have reported only the worst (docs/episodes.md)."""


def digest(result: Result) -> list[tuple[str, str]]:
    """Rows of a heading and a sentence."""
    reasons = {name: f"none; {reason}" for name, reason in missing(result).items()}
    return [
        ("Input", _input(result)),
        *(("Note", note) for note in result.source.notes),
        ("Beats", reasons.get("beats") or _beats(result)),
        ("RQA", reasons.get("rqa") or _rqa(result)),
        ("Scaling", reasons.get("scaling") or _scaling(result)),
        ("PD2i", reasons.get("pd2i") or _pd2i(result)),
        ("Validation", _validation(result)),
        ("Episodes", _episodes(result)),
    ]


def _input(result: Result) -> str:
    source = result.source
    kind = "RR intervals" if result.fs_hz is None else f"ECG at {result.fs_hz:g} Hz"
    facts = [
        f"{duration(result.duration_ms / 1000)} of {kind}",
        f"format {source.format}",
        source.channel and f"channel {source.channel}",
        source.unit and f"unit {source.unit}",
        f"from {result.when(0)} {source.start:%Z}".strip() if source.start else "start unknown",
    ]
    return ", ".join(filter(None, facts))


def _beats(result: Result) -> str:
    beats = result.beats
    rate = f" at {beats.mean_rate_bpm:.0f} a minute" if beats.mean_rate_bpm else ""
    kinds = (f"{n:,} {LABEL_NAMES[label]}" for label, n in beats.counts.items() if n)
    return f"{len(beats):,}{rate}: {', '.join(kinds)}"


def _median(values: Iterable[float | None], spec: str) -> str:
    known = [value for value in values if value is not None]
    return format(median(known), spec) if known else "missing"


def _reasons(summaries: Iterable[Summary], outcome: str) -> str:
    counts = Counter(summary.reason for summary in summaries if summary.reason)
    return "; ".join(f"{n:,} {outcome} ({reason})" for reason, n in counts.most_common())


def _rqa(result: Result) -> str:
    strips = result.rqa
    text = (
        f"{counted(len(strips), 'strip')}; median "
        f"recurrence {_median((s.recurrence for s in strips), '.3f')}, "
        f"determinism {_median((s.determinism for s in strips), '.3f')}, "
        f"entropy {_median((s.entropy for s in strips), '.2f')}"
    )
    return "; ".join(filter(None, [text, _reasons(strips, "incomplete")]))


def _scaling(result: Result) -> str:
    total = result.scaling_sums["24h"]
    count = counted(len(result.scaling), "histogram")
    if total.published.delta_alpha is None:
        return f"{count}; {total.published.reason}"
    published = f"{count}; delta alpha {total.published.delta_alpha:.2f} at the published radii"
    if total.wide.delta_alpha is None:
        return f"{published}; {total.wide.reason}"
    return f"{published}, {total.wide.delta_alpha:.2f} at the wide ones"


def _pd2i(result: Result) -> str:
    minima = [test.min for test in result.pd2i if test.min is not None]
    parts = [counted(len(result.pd2i), "test")]
    if minima:
        low = sum(minimum <= PD2I_LIMIT for minimum in minima)
        parts.append(
            f"median of means {_median((test.mean for test in result.pd2i), '.2f')}, "
            f"lowest {min(minima):.2f}, {low} at or below {PD2I_LIMIT}"
        )
    if reasons := _reasons(result.pd2i, "not testable"):
        parts.append(reasons)
    return "; ".join(parts)


def _validation(result: Result) -> str:
    if not result.summaries:
        return "no summary to check"
    counts = {**result.validation, "not checked": len(result.summaries) - len(result.checks)}
    shown = (name for name, n in counts.items() if n or (result.checks and name == "mismatched"))
    return ", ".join(f"{counts[name]:,} {name}" for name in shown) + " against the float reference"


def episode_size(episode: Episode) -> str:
    """Such as ``5.9 s`` or ``53 beats, 17.3 s``."""
    length = "still going on"
    if episode.end_ms is not None:
        length = duration((episode.end_ms - episode.start_ms) / 1000)
    if episode.merged:
        return "several" if episode.end_ms is None else f"several in {length}"
    return _with_value(episode, length)


def _with_value(episode: Episode, length: str) -> str:
    """A slow or fast rate is the worst of its episode, and may have held for only part of it."""
    kind = EPISODE_KINDS[episode.kind]
    value = f"{episode.value} {kind.unit}"
    if episode.kind in RATE_KINDS:
        value = f"{'down' if kind.lower_is_worse else 'up'} to {value}"
    return length if episode.value is None else f"{value}, {length}"


def _episodes(result: Result) -> str:
    by_kind: dict[str, list[Episode]] = {}
    for episode in worst_first(result.episodes, result.severity):
        by_kind.setdefault(episode.kind, []).append(episode)
    kinds = (_of_one_kind(result, episodes) for episodes in by_kind.values())
    return "; ".join(filter(None, [", ".join(kinds) or "none", _long_intervals(result)]))


def _of_one_kind(result: Result, episodes: list[Episode]) -> str:
    """Their count and total length, and the size of the first, which is the worst."""
    worst, kind = episodes[0], EPISODE_KINDS[episodes[0].kind]
    single = [episode for episode in episodes if not episode.merged]
    total = duration(sum(result.end_ms(e) - max(e.start_ms, 0) for e in single) / 1000)
    if not single:
        facts = episode_size(worst)
    elif len(episodes) > 1:
        facts = f"{total} in all; the worst {episode_size(worst)}"
    else:
        facts = _with_value(worst, total)
    if high := sum(bool(episode.high_ms) for episode in episodes):
        facts += "; a high alarm" if len(episodes) == 1 else f"; {high:,} with a high alarm"
    limited = len(single) < len(episodes) or (not kind.lasting and len(single) >= _RECORDS_AT_ONCE)
    return f"{'at least ' if limited else ''}{len(episodes):,} {worst.kind} ({facts})"


def _long_intervals(result: Result) -> str | None:
    """Without ECG the core calls no pause, and "none" alone would pass for good news."""
    long_ms = result.beats.rr_ms[result.beats.rr_ms >= LONG_INTERVAL_MS]
    if result.fs_hz is not None or not len(long_ms):
        return None
    return (
        f"{counted(len(long_ms), 'interval')} of {duration(LONG_INTERVAL_MS / 1000)} or more "
        f"(at most {duration(int(long_ms.max()) / 1000)}), "
        "where only ECG could tell a pause from missed beats"
    )
