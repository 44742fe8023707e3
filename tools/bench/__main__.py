"""Prints the ratios as a Markdown table, and exits 1 if one misses its target."""

import json
import os
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

from ecgpatch import recordings, synthetic
from ecgpatch.core.conditioning import core_samples
from tools.bench.cases import CASES, DETECTED_S, VALIDATED_S
from tools.bench.rqa import STRIP_SAMPLES, time_both

_DAY_S = 24 * 3600
_FS_HZ = 360
_MOST_MB = 300
_RQA_PERIOD_S = 300
_RQA_STRIPS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class Cost(NamedTuple):
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        time = f"{1000 * self.seconds:.3g} ms" if self.seconds < 1 else f"{self.seconds:.3g} s"
        return f"{time}, {self.peak_mb:,.0f} MB"


class Row(NamedTuple):
    work: str
    ours: Cost
    peer: str
    ratio: float
    target: float
    spread: str = ""

    def __str__(self) -> str:
        ratio, target = (f"{x:.2g}" if x < 10 else f"{x:,.0f}" for x in (self.ratio, self.target))
        return f"| {self.work} | {self.ours} | {self.peer} | {ratio}{self.spread} | {target} |"


def write_day(folder: Path) -> tuple[Path, str]:
    """A day as a WFDB record, with the core's samples of it and a day of RR. Says what it is."""
    headers = sorted(Path(os.environ.get("ECGPATCH_DATA", folder)).glob("mitdb/*.hea"))
    if headers:
        what = f"the {len(headers)} mitdb records end to end"
        parts = [wfdb.rdrecord(str(h.with_suffix("")), channels=[0]).p_signal for h in headers]
        ecg_mv = np.resize(np.concatenate(parts), _DAY_S * _FS_HZ)
    else:
        what = "a synthetic wearer (set ECGPATCH_DATA for real ECG)"
        times_s = synthetic.healthy(_DAY_S).times_s
        ecg_mv = synthetic.ecg_from_beats(times_s, None, _DAY_S, fs_hz=_FS_HZ)
    np.rint(ecg_mv * 1000).astype("<i2").tofile(folder / "day.dat")
    (folder / "day.hea").write_text(
        f"day 1 {_FS_HZ} {len(ecg_mv)}\nday.dat 16 1000/mV 16 0 0 0 0 ECG\n"
    )
    samples_uv = core_samples(recordings.from_array(ecg_mv, _FS_HZ))
    np.save(folder / "day.npy", np.concatenate(list(samples_uv)))
    np.savetxt(folder / "day.rr", 1000 * np.diff(synthetic.healthy(_DAY_S).times_s), "%.0f")
    return folder / "day", what


def measure(name: str, record: Path) -> Cost:
    print(f"timing {name}", file=sys.stderr)
    command = [sys.executable, "-W", "ignore", "-m", "tools.bench.cases", name, str(record)]
    output = subprocess.check_output(command, env=os.environ | _ONE_THREAD, text=True)
    return Cost(**json.loads(output.splitlines()[-1]))


def rqa_rows(record: Path, cost: dict[str, Cost]) -> list[Row]:
    """Medians over strips at 125 Hz, one from the middle of each equal part of the day."""
    print("timing rqa beside pyunicorn", file=sys.stderr)
    day_uv = np.load(record.with_suffix(".npy"))[::2]
    parts = np.array_split(day_uv, _RQA_STRIPS)
    strips_uv = [part[len(part) // 2 :][:STRIP_SAMPLES] for part in parts]
    rows = []
    for unit, uv_per_unit, target in ("whole microvolts", 1, 100), ("floats in mV", 1000, 60):
        ours_s, theirs_s = time_both([strip / uv_per_unit for strip in strips_uv])
        ratios = theirs_s / ours_s
        ours = Cost(float(np.median(ours_s)), cost["rqa"].peak_mb)
        theirs = Cost(float(np.median(theirs_s)), cost["pyunicorn"].peak_mb)
        work = f"RQA of {STRIP_SAMPLES:,} samples, {unit}"
        peer = f"pyunicorn {version('pyunicorn')}: {theirs}"
        spread = f" ({ratios.min():.0f} to {ratios.max():.0f})"
        rows.append(Row(work, ours, peer, float(np.median(ratios)), target, spread))
    return rows


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        record, what = write_day(Path(folder))
        cost = {name: measure(name, record) for name in CASES}
        rows = rqa_rows(record, cost)
    for work, ours, peer, target in (
        (f"Beat detection, {DETECTED_S // 3600} h", "detection", "sleepecg", 1),
        ("`analyze --validate none --json`, 24 h", "analyze", "neurokit2", 0.5),
    ):
        theirs = f"{peer} {version(peer)}: {cost[peer]}"
        rows.append(Row(work, cost[ours], theirs, cost[peer].seconds / cost[ours].seconds, target))
    work, checking = f"Checking every summary, {VALIDATED_S // 3600} h", cost["check_all"]
    rows.append(Row(work, checking, "real time", VALIDATED_S / checking.seconds, 1000))
    work, checked = "`analyze --validate all --json`, 24 h of synthetic RR", cost["rr_checked"]
    unchecked = cost["rr_unchecked"]
    ratio = unchecked.seconds / checked.seconds
    rows.append(Row(work, checked, f"`--validate none`: {unchecked}", ratio, 1 / 3))

    print(f"\nInput: 24 h at {_FS_HZ} Hz, {what}. Memory is the whole process's peak.\n")
    print("| Work | ecgpatch | Peer | Times as fast | Target |\n|---|---|---|---|---|")
    print(*rows, sep="\n")
    strip_ms = 1000 * cost["check_rqa"].seconds * _RQA_PERIOD_S / VALIDATED_S
    print(f"\nChecking one RQA strip: {strip_ms:.0f} ms.")
    print(f"RQA of {40 * STRIP_SAMPLES:,} samples: {cost['rqa_x40']}.")
    missed = [row.work for row in rows if row.ratio < row.target]
    if cost["analyze"].peak_mb >= _MOST_MB:
        missed.append(f"`analyze` within {_MOST_MB} MB")
    for work in missed:
        print(f"Missed its target: {work}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
