"""What is timed. Each case runs in a process of its own, so that its peak memory is its own.

python -m tools.bench.cases NAME RECORD
"""

import contextlib
import io
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

VALIDATED_S = 2 * 3600
DETECTED_S = 6 * 3600

Work = Callable[[], object]


def _rqa(record: Path, strips: int, peer: bool) -> Work:
    import numpy as np

    from tools.bench import rqa

    day_uv = np.load(record.with_suffix(".npy"), mmap_mode="r")
    strip_mv = day_uv[: 2 * strips * rqa.STRIP_SAMPLES : 2] / 1000
    measure, radius = rqa.pyunicorns if peer else rqa.ours, rqa.radius_of(strip_mv)
    return lambda: measure(strip_mv, radius)


def _detection(record: Path, peer: bool) -> Work:
    import numpy as np

    from ecgpatch.records import FS_HZ

    samples_uv = np.load(record.with_suffix(".npy"))[: DETECTED_S * FS_HZ]
    if peer:
        from sleepecg.heartbeats import detect_heartbeats

        ecg_mv = samples_uv / 1000
        return lambda: detect_heartbeats(ecg_mv, FS_HZ, backend="c")
    from tools.bench.detector import detect

    return lambda: detect(samples_uv)


def _analyze(record: Path, validate: str) -> Work:
    def command() -> None:
        from ecgpatch.cli import app

        with contextlib.redirect_stdout(io.StringIO()):
            app(["analyze", str(record), "--validate", validate, "--json"], standalone_mode=False)

    return command


def _neurokit(record: Path) -> Work:
    import neurokit2
    import wfdb

    loaded = wfdb.rdrecord(str(record))
    ecg_mv, fs_hz = loaded.p_signal[:, 0], loaded.fs
    return lambda: neurokit2.ecg_peaks(neurokit2.ecg_clean(ecg_mv, fs_hz), fs_hz)


def _validation(record: Path, kind: str) -> Work:
    import numpy as np

    from ecgpatch.core.engine import Core
    from ecgpatch.records import FS_HZ, Summary, decode
    from ecgpatch.validation import RecentInputs, check

    samples_uv = np.load(record.with_suffix(".npy"))[: VALIDATED_S * FS_HZ]
    records = [decode(data) for data in Core().feed(samples_uv)]

    def validate() -> None:
        inputs = RecentInputs()
        for each in records:
            inputs.add(each)
            if isinstance(each, Summary) and type(each).__name__.lower().startswith(kind):
                assert check(each, inputs).verdict == "verified"

    return validate


CASES: dict[str, tuple[int, Callable[[Path], Work]]] = {
    "rqa": (1, lambda record: _rqa(record, 1, peer=False)),  # for its memory; rqa.py times it
    "rqa_x40": (2, lambda record: _rqa(record, 40, peer=False)),
    "pyunicorn": (1, lambda record: _rqa(record, 1, peer=True)),
    "detection": (5, lambda record: _detection(record, peer=False)),
    "sleepecg": (5, lambda record: _detection(record, peer=True)),
    "analyze": (1, lambda record: _analyze(record, "none")),  # once, so that imports count too
    "rr_unchecked": (1, lambda record: _analyze(record.with_suffix(".rr"), "none")),
    "rr_checked": (1, lambda record: _analyze(record.with_suffix(".rr"), "all")),
    "neurokit2": (1, _neurokit),
    "check_all": (2, lambda record: _validation(record, "")),
    "check_rqa": (2, lambda record: _validation(record, "rqa")),
}
"""How often each is repeated, and what prepares it. The fastest repeat counts."""


def _peak_mb() -> float:
    """From Linux's own count, since ``getrusage`` carries the parent's peak over."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main(name: str, record: str) -> None:
    repeats, prepare = CASES[name]
    work, times_s = prepare(Path(record)), []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times_s.append(time.process_time() - began)
    print(json.dumps({"seconds": min(times_s), "peak_mb": _peak_mb()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
