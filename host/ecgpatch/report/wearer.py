"""The report on one wearer or recording."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ecgpatch.episode_kinds import CARDIAC_KINDS, EPISODE_KINDS, HIGH_KINDS
from ecgpatch.report import page
from ecgpatch.report.dynamics import recurrence_figure, scaling_figure
from ecgpatch.report.paper import paper_figure
from ecgpatch.report.timeline import rhythm_figure, rqa_trend_figure
from ecgpatch.result import Episode, Result
from ecgpatch.result.digest import digest
from ecgpatch.result.missing import missing

_MOST_STRIPS = 12
_NEAR_MS = 4000
_MOST_ROWS = 60
"""Of lesser alerts; every high one is listed."""


@dataclass(frozen=True)
class _Strip:
    title: str
    episode: Episode
    image: str
    square_mv: float


def write_report(result: Result, path: Path) -> None:
    cardiac = [e for e in result.episodes if e.kind in CARDIAC_KINDS]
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
        strips=list(islice(_strips(result, cardiac), _MOST_STRIPS)),
        mismatches=[(s, c) for s, c in result.checks.items() if c.verdict == "mismatched"],
    )
    page.write(path, html)


def _recurrence(result: Result) -> dict[str, object] | None:
    """The latest strip that is at hand, of sinus rhythm if there is one."""
    for summary in sorted(result.rqa, key=lambda s: (s.sinus, s.time_ms), reverse=True):
        if summary.reason is None and (strip := result.strip_mv(summary)):
            return {"summary": summary, "image": page.embed(recurrence_figure(summary, *strip))}
    return None


def _strips(result: Result, episodes: list[Episode]) -> Iterator[_Strip]:
    """The gravest first. A lesser episode that another's strip already shows gets none."""
    starts_ms: list[int] = []
    for episode in sorted(episodes, key=lambda e: e.kind not in HIGH_KINDS):
        near = any(abs(episode.start_ms - start_ms) < _NEAR_MS for start_ms in starts_ms)
        if (episode.kind in HIGH_KINDS or not near) and (drawn := paper_figure(result, episode)):
            starts_ms.append(episode.start_ms)
            yield _Strip(EPISODE_KINDS[episode.kind].title, episode, page.embed(drawn[0]), drawn[1])
