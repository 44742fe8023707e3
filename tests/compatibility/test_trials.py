"""The whole check, with the working tree as the release and a damaged copy as its successor."""

import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tools.compatibility import __main__ as check
from tools.compatibility import versions
from tools.compatibility.probe import PARTS
from tools.compatibility.versions import ROOT, CheckError, Version, compare

RELEASE = Version.of_tree(ROOT)
HEADERS = "native/include/**/*.h"
DEVICE = "device/ecgpatch_device/"


def edited_copy(folder, *edits):
    """Copy the tree. Each edit is a glob, a regular expression and what replaces that."""
    for name in ("host", "device", "native/include"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for glob, pattern, replacement in edits:
        made = 0
        for path in folder.glob(glob):
            text, count = re.subn(pattern, replacement, path.read_text())
            path.write_text(text)
            made += count
        assert made, f"{pattern} is no longer in {glob}"
    return Version.of_tree(folder)


def assert_problems(problems, *expected):
    """Each expression matches some problem, and each problem matches some expression."""
    for pattern in expected:
        assert any(re.search(pattern, problem) for problem in problems), (pattern, problems)
    assert not [each for each in problems if not re.search("|".join(expected), each)]


def migration(statement):
    return "host/ecgpatch/store/schema.py", r"\Z", f"\nMIGRATIONS += (({statement!r},),)\n"


CHANGED_DECLARATIONS = [
    ("host/ecgpatch/cli/*.py", '"--open"', '"--unresolved"'),
    ("host/ecgpatch/cli/export.py", r"db: DbOption = None", "*, db: DbOption"),
    ("host/ecgpatch/research/__init__.py", r'    "hrv",\n', ""),
    ("host/ecgpatch/synthetic.py", r"def demo\(", "def demo(hours: int = 3, "),
    ("host/ecgpatch/synthetic.py", r"\Z", "\ndef added() -> None: ...\n"),
    ("host/ecgpatch/store/*.py", r"def gaps_ms\(", "def holes_ms("),
    ("host/ecgpatch/core/measures.py", r"(def pd2i\(.*window: .*= )None", r"\g<1>1024"),
    ("host/ecgpatch/records/__init__.py", r"\Z", '\nFS_HZ = 251\nLABELS += "F"\n'),
    ("host/ecgpatch/validation/__init__.py", r'(Verdict = Literal\[)"verified"', r'\1"good"'),
    ("host/ecgpatch/episode_kinds.py", r"\Z", '\nKIND_BY_CODE |= {3: "arrest", 200: "added"}\n'),
    ("host/ecgpatch/monitor/*.py", r"(battery_low_percent: .*le=)90", r"\g<1>50"),
    (HEADERS, r"(X\(pause_ms, \d+), 2000", r"\1, 2500"),
    (HEADERS, r"(X\(vt_bpm, \d+), 100", r"X(added, 0, 0, 1) \1, 90"),
    (HEADERS, r"(ecgp_push_gap\(ecgp_t \*core), uint32_t", r"\1, uint16_t"),
    (HEADERS, r"uint32_t hour_at_s\)", "uint32_t renamed_s)"),
    (HEADERS, r"ECGP_ERR_NAME = -2", "ECGP_ERR_NAME = -9"),
    (HEADERS, r"uint32_t within_r1;", "uint32_t first; uint32_t within_r1;"),
]
DECLARATION_PROBLEMS = [
    "ecgpatch alerts --open: it is gone",
    "ecgpatch export .*: it now requires --db",
    "ecgpatch.research:hrv: it is gone",
    r"ecgpatch.synthetic:demo \(positional arguments\)",
    "Store.gaps_ms: it is gone",
    r"ecgpatch:pd2i \(default of window\): it was 'None', and is 1024",
    "FS_HZ: it was 250, and is 251",
    r"default of fs_hz\): it was 250, and is 251",
    "Verdict: it has lost verified",
    "episode code 3: it was 'asystole', and is 'arrest'",
    r"battery_low_percent \(range\)",
    "core setting pause_ms: the range was",
    "ecgp_push_gap: it was .*uint32_t.*uint16_t",
    "ECGP_ERR_NAME: it was -2, and is -9",
    "ecgp_neighbours_t: the order was",
    r"repeat_s: it has lost number",
]
UNREADABLE_FILES = [
    (DEVICE + "journal.py", '"dropped"', '"given_up"'),
    (DEVICE + "bonds.py", '"secrets"', '"keys"'),
    (DEVICE + "settings.py", "JOURNAL_MIN_KIB = 64", "JOURNAL_MIN_KIB = 128"),
    ("host/ecgpatch/monitor/*.py", r"(repeat_s: )float", r"\1int"),
    ("host/ecgpatch/cohort/saved.py", r'in whole\["people"\]', 'in whole["people"][1:]'),
    migration("DROP TABLE absent"),
]
FILE_PROBLEMS = [
    "count of what was given up: it had 1 items, and has 0",
    r"bonds: \[0\] was",
    "patch-settings: it failed(?s:.*)journal_kib",
    "settings-file: it failed(?s:.*)repeat_s",
    "saved cohort: .values had 5 items, and has 4",
    r"store: it failed(?s:.*)no such table: absent",
]
LOSSES = [
    ("host/ecgpatch/result/*.py", r'"low_share":', '"share":'),
    ("host/ecgpatch/web/*.py", r'(/api/alerts/\S+)/ecg"', r'\1/strip"'),
    migration("DELETE FROM records WHERE id = (SELECT min(id) FROM records WHERE type = 1)"),
    migration("ALTER TABLE wearers ADD bed TEXT"),  # This one loses nothing.
]
LOSS_PROBLEMS = [
    r"analyze --json \$.pd2i\[\].low_share: it is gone",
    r"(simulate|export) .*low_share: it is gone",
    r"/api/alerts/\{id\}/ecg: it is gone",
    r"wearer ecg, records: it had \d+ items",
    "validated again: .*verified.*unverifiable",
]


def test_every_break_is_found_and_no_addition_is_taken_for_one(tmp_path):
    """The trials share their processes, because importing the product is most of the cost."""
    changed = edited_copy(tmp_path / "changed", *CHANGED_DECLARATIONS, *UNREADABLE_FILES)
    lossy = edited_copy(tmp_path / "lossy", *LOSSES)
    runs = ["json", "routes"]
    trials = [
        (RELEASE, PARTS),
        (changed, [part for part in PARTS if part not in runs]),
        (lossy, [*runs, "store"]),
    ]
    written = tmp_path / "written"
    RELEASE.write(written, PARTS)
    with ThreadPoolExecutor() as threads:
        released, *later = threads.map(lambda each: each[0].describe(written, each[1]), trials)
    refused, lost = (list(compare({part: released[part] for part in each}, each)) for each in later)
    assert_problems(refused, *DECLARATION_PROBLEMS, *FILE_PROBLEMS)
    assert_problems(lost, *LOSS_PROBLEMS)


def test_a_clone_without_the_release_is_an_error(tmp_path, monkeypatch, capsys):
    subprocess.run(["git", "init", "--quiet", tmp_path], check=True)
    monkeypatch.setattr(check, "ROOT", tmp_path)
    assert check.main([]) == 2
    assert "git fetch --unshallow" in capsys.readouterr().err


def test_a_probe_that_does_not_end_is_an_error(monkeypatch, capsys):
    monkeypatch.setattr(Version, "of_release", lambda *_: RELEASE)
    monkeypatch.setattr(versions, "_PROBE_TIMEOUT_S", 0.001)
    assert check.main(["core-settings"]) == 2
    assert "did not end" in capsys.readouterr().err


@pytest.mark.parametrize("released", [{}, "Traceback"])
def test_a_release_that_gives_no_facts_is_an_error(released):
    with pytest.raises(CheckError, match="the release gave no facts"):
        list(compare({"store": released}, {"store": released}))


@pytest.mark.parametrize(("minimum", "status"), [(2000, 0), (1999, 1)])
def test_the_exit_status_says_whether_a_promise_is_broken(tmp_path, monkeypatch, minimum, status):
    edit = (HEADERS, r"(X\(pause_ms, \d+), \d+", rf"\1, {minimum}")
    monkeypatch.setattr(Version, "of_release", lambda *_: edited_copy(tmp_path, edit))
    assert check.main(["core-settings"]) == status
