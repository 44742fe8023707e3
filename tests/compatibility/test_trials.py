"""The whole check, with the working tree as the release and a damaged copy as its successor."""

import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tools.compatibility import __main__ as check
from tools.compatibility.versions import ROOT, CheckError, Version, compare

RELEASE = Version.of_tree(ROOT)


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


def trial(folder, parts, *successors):
    """Give each successor's problems. One is a version and the parts in which it is compared."""
    RELEASE.write(folder / "written", parts)
    with ThreadPoolExecutor() as threads:
        released, *later = threads.map(
            lambda each: each[0].describe(folder / "written", each[1]),
            [(RELEASE, parts), *successors],
        )
    return [list(compare({part: released[part] for part in each}, each)) for each in later]


def assert_problems(problems, *expected):
    """Each expression matches some problem, and each problem matches some expression."""
    for pattern in expected:
        assert any(re.search(pattern, problem) for problem in problems), (pattern, problems)
    assert not [each for each in problems if not re.search("|".join(expected), each)]


def migration(statement):
    return "host/ecgpatch/store/schema.py", r"\Z", f"\nMIGRATIONS += (({statement!r},),)\n"


def test_changed_declarations_fail_and_additions_do_not(tmp_path):
    headers = "native/include/**/*.h"
    successor = edited_copy(
        tmp_path / "copy",
        ("host/ecgpatch/cli/*.py", '"--open"', '"--unresolved"'),
        ("host/ecgpatch/cli/export.py", r"db: DbOption = None", "*, db: DbOption"),
        ("host/ecgpatch/research/__init__.py", r'    "hrv",\n', ""),
        ("host/ecgpatch/synthetic.py", r"def demo\(", "def demo(hours: int = 3, "),
        ("host/ecgpatch/synthetic.py", r"\Z", "\ndef added() -> None: ...\n"),
        ("host/ecgpatch/store/*.py", r"def gaps_ms\(", "def holes_ms("),
        ("host/ecgpatch/monitor/*.py", r"(battery_low_percent: .*le=)90", r"\g<1>50"),
        (headers, r"(X\(pause_ms, \d+), 2000", r"\1, 2500"),
        (headers, r"(X\(vt_bpm, \d+), 100", r"X(added, 0, 0, 1) \1, 90"),
        (headers, r"(ecgp_push_gap\(ecgp_t \*core), uint32_t", r"\1, uint16_t"),
        (headers, r"uint32_t hour_at_s\)", "uint32_t renamed_s)"),
        (headers, r"ECGP_ERR_NAME = -2", "ECGP_ERR_NAME = -9"),
        (headers, r"uint32_t within_r1;", "uint32_t first; uint32_t within_r1;"),
    )
    parts = ["commands", "python", "headers", "core-settings", "monitor-settings"]
    [problems] = trial(tmp_path, parts, (successor, parts))
    assert_problems(
        problems,
        "ecgpatch alerts --open: it is gone",
        "ecgpatch export .*: it now requires --db",
        "ecgpatch.research:hrv: it is gone",
        r"ecgpatch.synthetic:demo \(positional arguments\)",
        "Store.gaps_ms: it is gone",
        r"battery_low_percent \(range\)",
        "core setting pause_ms: the range was",
        "ecgp_push_gap: it was .*uint32_t.*uint16_t",
        "ECGP_ERR_NAME: it was -2, and is -9",
        "ecgp_neighbours_t: the order was",
    )


def test_lost_keys_routes_and_rows_fail(tmp_path):
    lossy = edited_copy(
        tmp_path / "lossy",
        ("host/ecgpatch/result/*.py", r'"low_share":', '"share":'),
        ("host/ecgpatch/web/*.py", r'(/api/alerts/\S+)/ecg"', r'\1/strip"'),
        migration("DELETE FROM records WHERE id = (SELECT min(id) FROM records WHERE type = 1)"),
    )
    closed = edited_copy(tmp_path / "closed", migration("DROP TABLE absent"))
    migrated = edited_copy(tmp_path / "migrated", migration("ALTER TABLE wearers ADD bed TEXT"))
    parts = ["json", "routes", "store"]
    lost, refused, kept = trial(
        tmp_path, parts, (lossy, parts), (closed, ["store"]), (migrated, ["store"])
    )
    assert_problems(
        lost,
        r"analyze --json \$.pd2i\[\].low_share: it is gone",
        r"(simulate|export) .*low_share: it is gone",
        r"/api/alerts/\{id\}/ecg: it is gone",
        r"wearer ecg, records: it had \d+ items",
        "validated again: .*verified.*unverifiable",
    )
    assert_problems(refused, r"(?s)store: it failed.*no such table: absent")
    assert not kept


def test_files_that_no_longer_open_whole_fail(tmp_path):
    device = "device/ecgpatch_device/"
    successor = edited_copy(
        tmp_path / "copy",
        (device + "journal.py", '"dropped"', '"given_up"'),
        (device + "bonds.py", '"secrets"', '"keys"'),
        (device + "settings.py", "JOURNAL_MIN_KIB = 64", "JOURNAL_MIN_KIB = 128"),
        ("host/ecgpatch/monitor/*.py", r"(repeat_s: )float", r"\1int"),
        ("host/ecgpatch/cohort/saved.py", r'in whole\["people"\]', 'in whole["people"][1:]'),
    )
    parts = ["journal", "bonds", "patch-settings", "settings-file", "cohort"]
    [problems] = trial(tmp_path, parts, (successor, parts))
    assert_problems(
        problems,
        "count of what was given up: it had 1 items, and has 0",
        r"bonds: \[0\] was",
        "patch-settings: it failed(?s:.*)journal_kib",
        "settings-file: it failed(?s:.*)repeat_s",
        "saved cohort: .values had 5 items, and has 4",
    )


def test_a_clone_without_the_release_is_an_error(tmp_path, monkeypatch, capsys):
    subprocess.run(["git", "init", "--quiet", tmp_path], check=True)
    monkeypatch.setattr(check, "ROOT", tmp_path)
    assert check.main([]) == 2
    assert "git fetch --unshallow" in capsys.readouterr().err


@pytest.mark.parametrize("released", [{}, "Traceback"])
def test_a_release_that_gives_no_facts_is_an_error(released):
    with pytest.raises(CheckError, match="the release gave no facts"):
        list(compare({"store": released}, {"store": released}))


@pytest.mark.parametrize(("minimum", "status"), [(2000, 0), (1999, 1)])
def test_the_exit_status_says_whether_a_promise_is_broken(tmp_path, monkeypatch, minimum, status):
    edit = ("native/include/**/*.h", r"(X\(pause_ms, \d+), \d+", rf"\1, {minimum}")
    monkeypatch.setattr(Version, "of_release", lambda *_: edited_copy(tmp_path, edit))
    assert check.main(["core-settings"]) == status
