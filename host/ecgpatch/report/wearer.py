"""The report on one wearer or recording."""

from dataclasses import dataclass
from pathlib import Path

from ecgpatch.episode_kinds import CARDIAC_KINDS, EPISODE_KINDS, worst_first
from ecgpatch.report import page
from ecgpatch.report.dynamics import recurrence_figure, scaling_figure
from ecgpatch.report.paper import paper_figure, strip_span_ms
from ecgpatch.report.timeline import rhythm_figure, rqa_trend_figure
from ecgpatch.result import Episode, Result
from ecgpatch.result.digest import digest, episode_size
from ecgpatch.result.missing import missing

_MOST_STRIPS = 12
_MOST_ROWS = 60
"""Of lesser alerts; every high one is listed."""


@dataclass(frozen=True)
class _Strip:
    title: str
    image: str
    square_mv: float


def write_report(result: Result, path: Path) -> None:
    cardiac = worst_first((e for e in result.episodes if e.kind in CARDIAC_KINDS), result.severity)
    worst_of_each_kind = cardiac[: len({episode.kind for episode in cardiac})]
    spans_ms = _choose_strips(result, cardiac)
    html = page.render(
        "wearer.html",
        result=result,
        when=result.when,
        digest=digest(result),
        missing=missing(result),
        alerts=result.main_alerts(_MOST_ROWS),
        rhythm=page.embed(rhythm_figure(result)) if result.beats else None,
        scaling=page.embed(scaling_figure(result)) if result.scaling else None,
        rqa_trend=page.embed(rqa_trend_figure(result)) if len(result.rqa) > 1 else None,
        recurrence=_recurrence(result),
        cardiac=cardiac,
        strips=[_strip(result, episode, span_ms) for episode, span_ms in spans_ms.items()],
        not_kept=[_title(result, e) for e in worst_of_each_kind if e not in spans_ms],
        mismatches=[(s, c) for s, c in result.checks.items() if c.verdict == "mismatched"],
    )
    page.write(path, html)


def _recurrence(result: Result) -> dict[str, object] | None:
    """The latest strip that is at hand, of sinus rhythm if there is one."""
    for summary in sorted(result.rqa, key=lambda s: (s.sinus, s.time_ms), reverse=True):
        if summary.reason is None and (strip := result.strip_mv(summary)):
            return {"summary": summary, "image": page.embed(recurrence_figure(summary, *strip))}
    return None


def _choose_strips(result: Result, ranked: list[Episode]) -> dict[Episode, tuple[int, int]]:
    """The worst episodes whose ECG was kept and the span to draw of each, by kind and then size.

    A lesser episode that another's strip shows whole gets none, unless it is the first of its kind.
    """
    spans_ms = {e: span_ms for e in ranked if (span_ms := strip_span_ms(result, e))}
    chosen: dict[Episode, tuple[int, int]] = {}
    kinds: list[str] = []
    for episode in worst_first(spans_ms, result.severity):
        shown = any(
            a <= episode.start_ms and result.end_ms(episode) <= b for a, b in chosen.values()
        )
        if episode.kind not in kinds:
            kinds.append(episode.kind)
        elif shown and episode.priority != "high":
            continue
        chosen[episode] = spans_ms[episode]
        if len(chosen) == _MOST_STRIPS:
            break
    return dict(sorted(chosen.items(), key=lambda pair: kinds.index(pair[0].kind)))


def _strip(result: Result, episode: Episode, span_ms: tuple[int, int]) -> _Strip:
    figure, square_mv = paper_figure(result, episode, span_ms)
    later = f"; shown from {result.when(span_ms[0])}" if span_ms[0] > episode.start_ms else ""
    return _Strip(_title(result, episode) + later, page.embed(figure), square_mv)


def _title(result: Result, episode: Episode) -> str:
    kind = EPISODE_KINDS[episode.kind]
    title = kind.extreme_title if episode.high_ms else kind.title
    return f"{title}: {result.when(episode.start_ms)}, {episode_size(episode)}"
