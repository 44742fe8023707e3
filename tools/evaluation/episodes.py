"""VF, false high alarms and noise episodes."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ecgpatch.analysis import analyze_recording
from ecgpatch.episode_kinds import HIGH_KINDS, RATE_KINDS
from ecgpatch.evaluation.beats import percent
from ecgpatch.evaluation.episodes import EpisodeScore, Span, reported_spans, score_episodes
from ecgpatch.result import Result
from tools.evaluation.databases import rows_table, table
from tools.vf_model import artefact_examples, examples
from tools.vf_model.corpus import FITTED_DATABASES, VF_DATABASES, Case, read_cases
from tools.vf_model.fit import cross_validate

_LISTED_ERRORS = 8
_ALARM_KINDS = [*HIGH_KINDS, *RATE_KINDS]
# nstdb adds noise for two minutes in every four, from five minutes on.
_ADDED_NOISE = [Span("noise", start_s, start_s + 120) for start_s in range(300, 1800, 240)]

_Scores = Mapping[str, EpisodeScore]


def section(data: Path) -> str:
    cases = read_cases(data, *FITTED_DATABASES)
    results = {case.name: analyze_recording(case.recording, validate="none") for case in cases}
    shipped = {case.name: score_episodes(case.reference, results[case.name]) for case in cases}
    held_out = cross_validate(cases, examples.gather(cases), artefact_examples.gather(cases))
    gross = sum(held_out.values(), EpisodeScore())

    return f"""\
## VF, alarms and noise

[Episodes](episodes.md#scoring) defines the scores. Se is sensitivity, Sp specificity and +P
positive predictivity, in percent. Delay is the median from onset to alarm.

### VF and flutter

Cross-validated rows score the whole core on each record, with weights fitted without that record:
it alone is left out for the rhythm model, and one record in eight for the artefact network. The
features and the decision's constants were chosen on these same records, by this same score, so
expect less on other people. The shipped models were fitted on all of them.

{_vf_table(cases, held_out, shipped)}

There are {gross.window_count("vf"):,} windows of VF and {gross.window_count("other"):,} of other
rhythms. Apart from those, the cross-validated decision calls VF in {_apart(gross, "vt")} that
touch annotated VT, and in {_apart(gross, "noise")} that touch marked noise. VT that is called VF
also lowers Duration +P. Most of the missed episodes are bursts of a few seconds in record 418.

A few records hold most of the errors, so a small change can move Se by three points. Those with
{_LISTED_ERRORS} or more, cross-validated:

{_error_table(held_out)}

### High alarms that the annotations do not support

With the shipped core. cudb does not mark asystole, and marks VT in one record only, so there a true
alarm of either kind is counted too. The VF model was fitted with nstdb, svdb and mitdb's tuning
records. svdb marks no rhythms, so any alarm there is counted, unless it is for an extreme rate that
the annotated beats bear out.

{_alarm_table(cases, shipped)}

### Noise

The share of time in noise episodes, in percent. The rule's constants were chosen on these records.

{_noise_table(cases, results)}
"""


def _gross(cases: Iterable[Case], scores: _Scores, *databases: str) -> EpisodeScore:
    return sum((scores[case.name] for case in cases if case.database in databases), EpisodeScore())


def _vf_table(cases: Sequence[Case], held_out: _Scores, shipped: _Scores) -> str:
    rows = []
    for model, scores in (("cross-validated", held_out), ("shipped", shipped)):
        for databases in (VF_DATABASES, *zip(VF_DATABASES)):
            cells = _gross(cases, scores, *databases).cells()
            del cells["False high"]
            rows.append({"Model": model, "Records": " and ".join(databases)} | cells)
    return rows_table(rows)


def _apart(score: EpisodeScore, name: str) -> str:
    return f"{score.windows[name, True]:,} of the {score.window_count(name):,}"


def _error_table(scores: _Scores) -> str:
    rows = [(name, s.windows["vf", False], s.windows["other", True]) for name, s in scores.items()]
    listed = [row for row in rows if row[1] + row[2] >= _LISTED_ERRORS]
    return table(["Record", "VF windows missed", "Other windows called VF"], listed)


def _alarm_table(cases: Sequence[Case], scores: _Scores) -> str:
    rows = []
    for database in ("mitdb", "nstdb", "svdb", *VF_DATABASES):
        own = [case for case in cases if case.database == database]
        counts = _gross(own, scores, database).false_alarms
        hours = sum(case.duration_s for case in own) / 3600
        where = ", ".join(case.name for case in own if scores[case.name].false_alarms)
        rows.append(
            [database, f"{hours:.1f}", *(counts[kind] for kind in _ALARM_KINDS), where or "-"]
        )
    return table(["Records", "Hours", *_ALARM_KINDS, "In"], rows)


def _noise_share(results: Iterable[Result], within: Sequence[Span]) -> str:
    noisy_s = total_s = 0.0
    for result in results:
        whole = Span("record", 0, result.duration_ms / 1000)
        noise = [span for span in reported_spans(result) if span.kind == "noise"]
        noisy_s += sum(span.overlap_s(stretch) for span in noise for stretch in within)
        total_s += sum(whole.overlap_s(stretch) for stretch in within)
    return percent(noisy_s / total_s)


def _noise_table(cases: Sequence[Case], results: Mapping[str, Result]) -> str:
    between = [Span("clean", 0, 300)] + [
        Span("clean", s.end_s, s.end_s + 120) for s in _ADDED_NOISE
    ]
    rows = []
    for suffix in ("_6", "00", "06", "12", "18", "24"):
        pair = [results[f"{record}e{suffix}"] for record in (118, 119)]
        name = f"nstdb at {int(suffix.replace('_', '-'))} dB"
        rows.append([name, _noise_share(pair, _ADDED_NOISE), _noise_share(pair, between)])
    mitdb = [results[case.name] for case in cases if case.database == "mitdb"]
    rows.append(["mitdb", "-", _noise_share(mitdb, [Span("all", 0, float("inf"))])])
    return table(["Records", "Where noise was added", "Elsewhere"], rows)
