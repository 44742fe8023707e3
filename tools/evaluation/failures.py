"""Strips of what the core still gets wrong, drawn into docs/failures.png."""

from pathlib import Path

import numpy as np
import wfdb
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgpatch import analyze
from ecgpatch.evaluation.folder import read_annotation, reference_beats

_PICTURE = Path(__file__).parents[2] / "docs" / "failures.png"
_STRIP_S = 12
_STRIPS = (
    ("svdb/865", 692, "A wide-complex SVT is labelled V, and raises vt"),
    ("mitdb/232", 600, "A rhythm that is mostly ectopic is labelled N"),
    ("svdb/826", 600, "Early beats that are annotated N are labelled S"),
    ("afpdb/p36c", 0, "A wide-complex tachycardia that is there from the start raises vt"),
    ("cinc2015/v133l", 290, "A true VT alarm, whose complexes are close to the wearer's own"),
)


def section(data: Path) -> str:
    figure = Figure(figsize=(10, 1.7 * len(_STRIPS)), layout="constrained")
    rows = figure.subplots(len(_STRIPS), squeeze=False)
    for axes, (name, start_s, title) in zip(rows.flat, _STRIPS, strict=True):
        _draw(axes, data / name, start_s)
        axes.set_title(f"{name}: {title}", loc="left", fontsize=10)
    figure.supxlabel("Seconds")
    figure.savefig(_PICTURE, dpi=80)
    return f"""\
## What fails

Each strip is the first signal, in millivolts. The core's labels are above it, and the database's
are below it where there are any.

![Five strips on which the labels or alarms are wrong]({_PICTURE.name})
"""


def _draw(axes: Axes, path: Path, start_s: int) -> None:
    record = wfdb.rdrecord(str(path), channels=[0])
    ecg_mv = record.p_signal[:, 0]
    shown = np.arange(start_s * record.fs, (start_s + _STRIP_S) * record.fs, dtype=int)
    axes.plot(shown / record.fs, ecg_mv[shown], color="black", linewidth=0.7)
    axes.margins(0, 0.25)
    beats = analyze(ecg_mv, record.fs, validate="none").beats
    rows = [(0.88, beats.times_ms / 1000, "".join(beats.letters))]
    if path.with_suffix(".atr").exists():
        reference = reference_beats(read_annotation(path))
        rows.append((0.03, reference.times_s, reference.classes))
    for height, times_s, letters in rows:
        for time_s, letter in zip(times_s.tolist(), letters, strict=True):
            if start_s < time_s < start_s + _STRIP_S:
                axes.text(time_s, height, letter, ha="center", transform=axes.get_xaxis_transform())
