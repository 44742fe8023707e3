"""Write docs/evaluation.md from the recordings in ECGPATCH_DATA."""

import argparse
import os
import re
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "evaluation.md"
SECTIONS = (
    "beats",
    "episodes",
    "worn",
    "failures",
    "advisories",
    "agreement",
    "claims",
    "research",
)

_INTRODUCTION = """\
# Evaluation

`make evaluate` writes this page from the public recordings in `ECGPATCH_DATA`, and
`python -m tools.evaluation SECTION` rewrites one section. The figures come from the host build of
the fixed-point core, fed with recordings. Nothing here was measured on a patch or a wearer.
"""
_CREDITS = """\
## Data

The recordings in the first table are from PhysioNet (Goldberger et al., Circulation 101(23):e215,
2000), under its terms, and are not distributed with ecgpatch. Each database's authors made its
annotations. `ECGPATCH_DATA` names a folder with one subfolder for each.

| Subfolder | Database | Authors |
| --- | --- | --- |
| `mitdb` | MIT-BIH Arrhythmia | Moody and Mark |
| `nstdb` | MIT-BIH Noise Stress Test | Moody, Muldrow and Mark |
| `cudb` | Creighton University Ventricular Tachyarrhythmia | Nolle et al. |
| `vfdb` | MIT-BIH Malignant Ventricular Ectopy | Greenwald |
| `nsrdb` | MIT-BIH Normal Sinus Rhythm | Beth Israel Hospital |
| `sddb` | Sudden Cardiac Death Holter | Greenwald |
| `chf2db` | Congestive Heart Failure RR Interval | Goldsmith, Krum et al. |
| `svdb` | MIT-BIH Supraventricular Arrhythmia | Greenwald |
| `afpdb` | PAF Prediction Challenge | Moody et al. |
| `cinc2015` | 2015 Challenge, on false alarms in intensive care | Clifford et al. |
| `cinc2017` | 2017 Challenge, on a hand-held single lead | Clifford et al.; AliveCor |

The exercise sets are in a folder named `exercise`, beside the one that `ECGPATCH_DATA` names. They
serve to design and test rules. No weights are fitted on them, and nothing of them is distributed
with ecgpatch. Neither states its gain, so their millivolts are assumed, as are those of afpdb.

- `treadmill` holds 10 people with an AD8232 on the chest. It is from V. Kalousková's MSc thesis
  (FIT CTU Prague, 2024; `kalouskova/DP` on GitHub), under GPL-3.0.
- `outdoors` holds the first 15 minutes of 12 workouts, with shirt or belt electrodes. It is from
  "Heart Rate Monitoring in Sports" (2020; `TiagoTostas/ASI_MasterThesis2020` on GitHub), which
  states no licence.
"""
_MARKED = re.compile(r"<!-- (\w+) -->\n(.*?)\n<!-- /\1 -->", re.DOTALL)


def with_sections(page: str, new: Mapping[str, str]) -> str:
    """The page with some sections replaced or added, and the others as they were."""
    sections = dict(_MARKED.findall(page)) | {name: text.strip() for name, text in new.items()}
    marked = [f"<!-- {n} -->\n{sections[n]}\n<!-- /{n} -->\n" for n in SECTIONS if n in sections]
    return "\n".join([_INTRODUCTION, *marked, _CREDITS])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.evaluation", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; all by default")
    names = parser.parse_args().sections or SECTIONS
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    data = os.environ.get("ECGPATCH_DATA")
    if not data or not Path(data).is_dir():
        parser.error("set ECGPATCH_DATA to the folder of public recordings")
    for name in names:
        print(f"Evaluating {name}", file=sys.stderr)
        text = import_module(f"tools.evaluation.{name}").section(Path(data))
        # Written as each is done, so that a later failure loses nothing.
        page = PAGE.read_text(encoding="utf-8") if PAGE.exists() else ""
        PAGE.write_text(with_sections(page, {name: text}), encoding="utf-8")


if __name__ == "__main__":
    main()
