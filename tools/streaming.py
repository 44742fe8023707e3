"""Time and peak memory of ``ecgpatch analyze`` on ever longer WFDB and EDF files.

    python -m tools.streaming [--hours 3.4 34 336]

Each run has its address space capped at 1 GiB. A fortnight needs 600 MB of temporary disk.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import edfio

from ecgpatch.arrays import Floats
from ecgpatch.records import FS_HZ
from ecgpatch.synthetic import healthy

_CAP_BYTES = 1 << 30
_TILE_S = 360  # of synthetic ECG, which is repeated to any length
_EDF_HEADER_BYTES = 512
_EDF_RECORDS = slice(236, 244)
_ANALYZE = (sys.executable, "-m", "ecgpatch", "analyze")


def _write_wfdb(folder: Path, tile_mv: Floats, tiles: int) -> Path:
    _repeat(folder / "long.dat", b"", (tile_mv * 1000).astype("<i2").tobytes(), tiles)
    path = folder / "long.hea"
    path.write_text(f"long 1 {FS_HZ} {len(tile_mv) * tiles}\nlong.dat 16 1000/mV 16 0 0 0 0 ECG\n")
    return path


def _write_edf(folder: Path, tile_mv: Floats, tiles: int) -> Path:
    signal = edfio.EdfSignal(tile_mv, FS_HZ, label="ECG", physical_dimension="mV")
    data = edfio.Edf([signal]).to_bytes()
    header = bytearray(data[:_EDF_HEADER_BYTES])
    header[_EDF_RECORDS] = b"%-8d" % (tiles * _TILE_S)
    path = folder / "long.edf"
    _repeat(path, bytes(header), data[_EDF_HEADER_BYTES:], tiles)
    return path


def _repeat(path: Path, header: bytes, tile: bytes, tiles: int) -> None:
    with path.open("wb") as file:
        file.write(header)
        file.writelines([tile] * tiles)


def _analyze(path: Path) -> resource.struct_rusage:
    process = subprocess.Popen(
        [*_ANALYZE, str(path), "--json", "--validate", "sample"],
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (_CAP_BYTES, _CAP_BYTES)),
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"ecgpatch analyze {path.name} exited with status {process.returncode}")
    return usage


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, nargs="+", default=[3.4, 34, 336])
    durations_h = parser.parse_args().hours
    tile_mv = healthy(_TILE_S).ecg_mv()
    print("| Format | Hours | CPU seconds | Peak memory, MB |\n|---|---|---|---|")
    for name, write in (("WFDB", _write_wfdb), ("EDF", _write_edf)):
        for hours in durations_h:
            with tempfile.TemporaryDirectory() as folder:
                usage = _analyze(write(Path(folder), tile_mv, round(hours * 3600 / _TILE_S)))
            peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
            cpu_s = usage.ru_utime + usage.ru_stime
            print(f"| {name} | {hours:g} | {cpu_s:.1f} | {peak_mb:.0f} |", flush=True)


if __name__ == "__main__":
    main()
