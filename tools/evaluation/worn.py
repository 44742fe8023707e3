"""Alarms on wearable, Holter and hand-held leads: false ones, and true ones after motion."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy.stats import chi2

import ecgpatch
from ecgpatch import recordings
from ecgpatch.alerts.model import Alert
from ecgpatch.analysis import analyze_recording
from ecgpatch.arrays import Floats
from ecgpatch.evaluation.beats import percent
from ecgpatch.records import FS_HZ
from ecgpatch.result import Result
from ecgpatch.text import counted
from tools.evaluation.databases import rows_table

_DAY_S = 86_400
_MOST_NAMED = 8

_ICU_SETTINGS = {
    "asystole_ms": 4000,
    "tachycardia_bpm": 130,
    "bradycardia_bpm": 45,
    "rate_sustained_s": 5,
}
_ICU_FROM_MS, _ICU_TO_MS = 286_000, 302_000
"""The bedside monitor's alarm is at 300 s."""
_ICU_KINDS = {
    "Asystole": ("asystole", "pause"),
    "Bradycardia": ("asystole", "pause", "bradycardia"),
    "Tachycardia": ("vf", "vt", "vt_run", "tachycardia"),
    "Ventricular_Flutter_Fib": ("vf", "vt"),
    "Ventricular_Tachycardia": ("vf", "vt", "vt_run"),
}
_MISS_WEIGHT = 5

_RUN_STARTS_S, _RUN_S = (60, 240, 440), 90
_VF_SKIPPED_S, _VF_S, _VF_RMS_MV = 2, 60, 0.25
_IN_TIME_S = 25


@dataclass(frozen=True)
class Wear:
    """What the tables need of one record."""

    name: str
    duration_s: float
    alerts: Sequence[Alert]
    unreadable_s: float

    def times_s(self, which: str) -> list[float]:
        """When the alerts of one kind, or of one priority, were raised."""
        return [a.time_ms / 1000 for a in self.alerts if which in (a.kind, a.priority)]


def exercise_folder(data: Path) -> Path:
    return data.resolve().parent / "exercise"


def wear(header: Path) -> Wear:
    result = analyze_recording(recordings.read(header), validate="none")
    lost_ms = sum(result.end_ms(e) - e.start_ms for e in result.episodes if e.kind == "unreadable")
    return Wear(header.stem, result.duration_ms / 1000, result.alerts, lost_ms / 1000)


def poisson_interval(count: int) -> tuple[float, float]:
    """The exact (Garwood) 95% interval of the mean behind a count."""
    low = chi2.ppf(0.025, 2 * count) / 2 if count else 0
    return float(low), float(chi2.ppf(0.975, 2 * count + 2) / 2)


def section(data: Path) -> str:
    exercise = exercise_folder(data)
    folders = {f"exercise/{name}": exercise / name for name in ("treadmill", "outdoors")}
    folders |= {name: data / name for name in ("afpdb", "cinc2017", "cinc2015", "cudb")}
    absent = [name for name, folder in folders.items() if not folder.is_dir()]
    left_out = ""
    if absent:
        left_out = f"\n\n**These folders were not found, and are left out: {', '.join(absent)}.**"
    sets = {
        name: [wear(header) for header in recordings.find(folders[name])]
        for name in ("exercise/treadmill", "exercise/outdoors", "afpdb")
        if name not in absent
    }
    apart = {}
    if "cinc2017" not in absent:
        sets["cinc2017 N, A and ~"] = _clips(folders["cinc2017"], "NA~")
        apart["cinc2017 O, apart"] = _clips(folders["cinc2017"], "O")
    unscored = "This was not scored, as its recordings were not found."
    can_run = not {"exercise/outdoors", "cudb"} & set(absent)
    return f"""\
## Alarms on a moving wearer

The rules were designed with all of these sets in view, though no weights were fitted on the
exercise sets, afpdb or the two Challenge sets. Other people's figures will be worse.{left_out}

### False alarms

The exercise sets are of healthy people, afpdb is Holter ECG, and cinc2017 is hand-held clips of
normal rhythm (N), AF (A) and noise (~). Every high alarm in them counts as false, one for an
extreme rate too. Its O clips are of other rhythms, and a few look like wide tachycardia, so they
are given apart. A `vt_run` is false in the exercise sets, and may be true elsewhere. The interval
is Poisson's, at 95%. It takes alarms to be independent, so it is too narrow where they cluster in a
few people. Clips last a minute at most, which leaves a slow alarm little time.

{_false_alarms(sets, apart) if sets else unscored}

### Alarms in intensive care

cinc2015 holds bedside alarms, which the 2015 Challenge labelled true or false. The core reads
the first signal alone, with `{" ".join(f"{k}={v}" for k, v in _ICU_SETTINGS.items())}`.
An alarm is kept if an episode of a fitting kind overlaps the 14 s before it or the 2 s after. The
score is the Challenge's, 100 (TP + TN) / (TP + TN + FP + 5 FN).

{unscored if "cinc2015" in absent else _icu_table(folders["cinc2015"])}

### VF after running

Three stretches of {_RUN_S} s from each outdoor run are each followed by a minute of VF from each
cudb record whose first episode is long enough. The VF is taken from {_VF_SKIPPED_S} s after its
onset, and scaled to {_VF_RMS_MV} mV RMS. A pair is in time if a high alarm comes within
{_IN_TIME_S} s of the join. The VF model was fitted on cudb, so this tests only the recovery from
motion.

{_after_running(folders["exercise/outdoors"], folders["cudb"]) if can_run else unscored}
"""


def _rows(path: Path) -> list[list[str]]:
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def _clips(folder: Path, labels: str) -> list[Wear]:
    rows = _rows(folder / "REFERENCE.csv")
    return [wear(folder / f"{name}.hea") for name, label in rows if label in labels]


def _false_alarms(sets: Mapping[str, list[Wear]], apart: Mapping[str, list[Wear]]) -> str:
    together = {"All of those": [each for records in sets.values() for each in records]}
    counts = [_counts(name, records) for name, records in {**sets, **together, **apart}.items()]
    places = [
        {
            "Records": name,
            "High alarms": _named(records, "high"),
            "`vt_run` alerts": _named(records, "vt_run"),
            "`unreadable` alerts": _named(records, "unreadable"),
        }
        for name, records in {**sets, **apart}.items()
    ]
    return (
        f"{rows_table(counts)}\n\nThey were raised in these records, at these seconds:\n\n"
        f"{rows_table(places)}"
    )


def _counts(name: str, records: Sequence[Wear]) -> dict[str, str]:
    total_s = sum(each.duration_s for each in records)
    days = total_s / _DAY_S
    high, runs, unreadable = (
        sum(len(each.times_s(which)) for each in records)
        for which in ("high", "vt_run", "unreadable")
    )
    fewest, most = poisson_interval(high)
    return {
        "Records": name,
        "Hours": f"{total_s / 3600:.1f}",
        "High alarms": str(high),
        "A day (95% interval)": f"{high / days:.1f} ({fewest / days:.1f} to {most / days:.1f})",
        "`vt_run` alerts": str(runs),
        "`unreadable` alerts": str(unreadable),
        "Of those, a day": f"{unreadable / days:.1f}",
        "Time unreadable, %": percent(sum(each.unreadable_s for each in records) / total_s),
    }


def _named(records: Iterable[Wear], which: str) -> str:
    """The records with the most alerts come first. All that have a high alarm are named."""
    found = [(each.name, times_s) for each in records if (times_s := each.times_s(which))]
    found.sort(key=lambda pair: -len(pair[1]))
    named = found if which == "high" else found[:_MOST_NAMED]
    cells = [f"{name} ({', '.join(f'{s:.0f}' for s in times_s)})" for name, times_s in named]
    if len(named) < len(found):
        cells.append(f"and {counted(len(found) - len(named), 'other record')}")
    return ", ".join(cells) or "-"


def is_kept(result: Result, alarm: str) -> bool:
    """Whether the core's episodes bear out a cinc2015 alarm of that name."""
    return any(
        e.kind in _ICU_KINDS[alarm]
        and e.start_ms <= _ICU_TO_MS
        and result.end_ms(e) >= _ICU_FROM_MS
        for e in result.episodes
    )


def _icu_table(folder: Path) -> str:
    outcomes: dict[str, Counter[tuple[bool, bool]]] = {alarm: Counter() for alarm in _ICU_KINDS}
    for name, alarm, label in _rows(folder / "ALARMS"):
        result = ecgpatch.analyze(
            _first_signal_mv(folder / name), FS_HZ, validate="none", settings=_ICU_SETTINGS
        )
        outcomes[alarm][label == "1", is_kept(result, alarm)] += 1
    outcomes["All"] = sum(outcomes.values(), Counter())
    return rows_table([icu_row(alarm, counts) for alarm, counts in outcomes.items()])


def icu_row(alarm: str, counts: Counter[tuple[bool, bool]]) -> dict[str, str]:
    """``counts`` is keyed by whether an alarm was true, and whether it was kept."""
    kept, missed = counts[True, True], counts[True, False]
    dropped, sounded = counts[False, False], counts[False, True]
    right = kept + dropped
    return {
        "Alarm": alarm.replace("_", " "),
        "True alarms kept": f"{kept} of {kept + missed}",
        "False alarms dropped": f"{dropped} of {dropped + sounded}",
        "Score": f"{100 * right / (right + sounded + _MISS_WEIGHT * missed):.1f}",
    }


def _first_signal_mv(record: Path) -> Floats:
    """Of a record at 250 Hz, as those of cinc2015, cudb and the outdoor runs are."""
    signals = wfdb.rdrecord(str(record.with_suffix("")), channels=[0])
    if signals.fs != FS_HZ:
        raise SystemExit(f"{record} is at {signals.fs} Hz, where {FS_HZ} Hz was expected")
    return np.asarray(signals.p_signal[:, 0], np.float64)


def _vf_minutes_mv(cudb: Path) -> Iterator[Floats]:
    """From the records with exact annotations. The few samples that they lack are set to zero."""
    for path in sorted(cudb.glob("*.atr")):
        notes = wfdb.rdann(str(path.with_suffix("")), "atr")
        edges = notes.sample[np.isin(notes.symbol, ["[", "]"])]
        if not len(edges):
            continue
        episode_mv = np.split(np.nan_to_num(_first_signal_mv(path)), edges)[1]
        minute_mv = episode_mv[_VF_SKIPPED_S * FS_HZ : (_VF_SKIPPED_S + _VF_S) * FS_HZ]
        if len(minute_mv) == _VF_S * FS_HZ:
            centred_mv = minute_mv - minute_mv.mean()
            yield centred_mv * (_VF_RMS_MV / np.sqrt(np.mean(centred_mv**2)))


def _alarm_delay_s(run_mv: Floats, vf_mv: Floats) -> float:
    """From the join to the first high alarm after it, or infinity if there is none."""
    joined_mv = np.concatenate([run_mv - np.median(run_mv), vf_mv])
    alerts = ecgpatch.analyze(joined_mv, FS_HZ, validate="none").alerts
    delays_s = (alert.time_ms / 1000 - _RUN_S for alert in alerts if alert.priority == "high")
    return min((delay_s for delay_s in delays_s if delay_s >= 0), default=np.inf)


def _after_running(outdoors: Path, cudb: Path) -> str:
    minutes_mv = list(_vf_minutes_mv(cudb))
    delays_s = []
    for header in recordings.find(outdoors):
        workout_mv = np.nan_to_num(_first_signal_mv(header))
        for start_s in _RUN_STARTS_S:
            run_mv = workout_mv[start_s * FS_HZ : (start_s + _RUN_S) * FS_HZ]
            delays_s += [_alarm_delay_s(run_mv, vf_mv) for vf_mv in minutes_mv]
    in_time = sum(delay_s <= _IN_TIME_S for delay_s in delays_s)
    row = {
        "Pairs": str(len(delays_s)),
        "In time": f"{in_time} ({percent(in_time / len(delays_s))}%)",
        "No alarm within the minute": str(np.isinf(delays_s).sum()),
        "Median delay, s": f"{np.median(delays_s):.1f}",
    }
    return rows_table([row])
