"""The commands, as a user runs them."""

import json
import subprocess
import sys

import numpy as np
import pytest

from ecgpatch import synthetic


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    wearer = synthetic.fibrillating(500, onset_s=450, vf_s=25)
    path = tmp_path_factory.mktemp("recording") / "=[red]ecg.csv"
    table = np.column_stack([np.arange(500 * 250) / 250, wearer.ecg_mv()])
    np.savetxt(path, table, "%.3f", ",", header="time_s,ecg_mV", comments="")
    return path


def test_the_demo_ends_in_a_low_pd2i_alert_and_a_report(ecgpatch, tmp_path):
    shown = ecgpatch("demo").stdout
    assert "low_pd2i" in shown.partition("\nAlerts")[2]
    assert " 0 mismatched" in shown
    assert "Demo wearer" in (tmp_path / "ecgpatch-demo.html").read_text(encoding="utf-8")


def test_simulate_gives_what_analyze_does_and_the_store_keeps_it(ecgpatch, recording, tmp_path):
    direct = json.loads(ecgpatch("analyze", recording, "--json").stdout)
    flags = ["--json", "--db", "s.db", "--drop-link-every", 45]
    assert json.loads(ecgpatch("simulate", recording, *flags).stdout) == direct
    assert all(direct[name] for name in ("rqa", "scaling", "pd2i", "episodes", "alerts"))

    assert "Ventricular fibrillation" in ecgpatch("alerts", "--db", "s.db").stdout
    ecgpatch("export", "out", "--db", "s.db", "--format", "json")
    exported = json.loads((tmp_path / "out" / "red_ecg.json").read_text())
    assert exported["beats"]["label"] == direct["beats"]["label"]
    assert exported["validation"] == direct["validation"]
    ecgpatch("report", "r.html", "--db", "s.db", "--wearer", "=[red]ecg", "--since", "7d")
    assert "Ventricular fibrillation" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert (
        "span is empty"
        in ecgpatch("report", "--db", "s.db", "--until", "2001-01-01", status=2).stderr
    )


def test_a_public_record_is_verified_alike_with_and_without_the_radio(ecgpatch, physionet):
    direct = json.loads(ecgpatch("analyze", physionet / "mitdb/100.hea", "--json").stdout)
    assert json.loads(ecgpatch("simulate", physionet / "mitdb/100", "--json").stdout) == direct
    counts = [len(direct[name]) for name in ("rqa", "scaling", "pd2i")]
    assert min(counts) > 0
    assert direct["validation"] == {"verified": sum(counts), "mismatched": 0, "unverifiable": 0}


def test_the_summary_shows_names_as_they_are(ecgpatch, tmp_path):
    (tmp_path / "[red]\x1b[2J.txt").write_text("800\n810\n" * 50)
    shown = ecgpatch("analyze", "[red]\x1b[2J.txt").stdout
    assert shown.startswith("[red]\\x1b[2J\n")
    assert "too short: it needs 501 beats, not 101" in shown


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["analyze", "absent\n.csv"], "absent"),
        (["analyze", "rr.txt", "--set", "rqa_dim=99"], "rqa_dim must be"),
        (["simulate", "rr.txt", "--set", "rqa_dim=99"], "rqa_dim must be"),
        (["analyze", "rr.txt", "--report", "rr.txt"], "must end in .html"),
        (["analyze", "rr.txt", "--report", "absent/r.html"], "no folder"),
        (["simulate", "rr.txt", "--drop-link-every", "0"], "at least 1 second"),
        (["serve", "--db", "absent.db"], "absent.db"),
        (["export", "out", "--db", "rr.txt"], "rr.txt"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_harms_nothing(ecgpatch, tmp_path, arguments, cause):
    (tmp_path / "rr.txt").write_text("800\n810\n" * 50)
    done = ecgpatch(*arguments, status=2)
    [line] = done.stderr.splitlines()
    assert cause in line
    assert done.stdout == ""
    assert (tmp_path / "rr.txt").read_text() == "800\n810\n" * 50


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "ecgpatch", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    heavy = {"numpy", "scipy", "matplotlib", "pandas", "wfdb", "bleak", "bumble", "aiohttp", "dask"}
    assert not heavy & imported


@pytest.mark.parametrize("command", [[], ["analyze"], ["flash"]])
def test_help_gives_a_switch_no_type(command):
    text = subprocess.check_output(
        [sys.executable, "-m", "ecgpatch", *command, "--help"], text=True
    )
    assert "help" in text
    assert "bool" not in text
