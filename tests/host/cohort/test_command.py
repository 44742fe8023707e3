import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from ecgpatch import reference
from ecgpatch.cohort import figures
from tests.host.cohort.support import cohort, read_table, write_ecg, write_rr, write_strip


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _with_blank_figures(monkeypatch):
    """Drawing is most of a small study's time. test_figures.py does it once."""
    for name in ("group_plots", "roc_plots", "agreement_plots", "dendrogram"):
        monkeypatch.setattr(figures, name, lambda *_: Figure((0.1, 0.1)))


def study(tmp_path, *arguments, out="out"):
    assert cohort(*arguments, "--out", out, "--workers", 1) == 0
    return read_table(tmp_path / out), (tmp_path / out / "report.html").read_text("utf-8")


def said(capsys):
    captured = capsys.readouterr()
    return " ".join((captured.out + captured.err).split())


def test_durin_s_study_then_new_wearers_against_it(tmp_path, capsys):
    rows = ["file,group,outcome"]
    for seed, (group, outcome) in enumerate([("controls", "")] * 2 + [("eps", 0), ("eps", 1)] * 2):
        write_strip(tmp_path / f"{seed}.csv", seed, patient=outcome == 1)
        rows.append(f"{seed}.csv,{group},{outcome}")
    (tmp_path / "study.csv").write_text("\n".join(rows))
    table, report = study(tmp_path, "study.csv")
    assert "".join(row["cluster_positive"] for row in table.values()) == "000101"
    assert "2 of 6 (sensitivity 100%, specificity 100%" in said(capsys)
    assert "2, 0, 0, 2" in report
    assert "data:image/png" in report
    assert "Not possible with these people: 6 with no VF." in report

    write_strip(tmp_path / "ill.csv", 20, patient=True)
    write_strip(tmp_path / "well.csv", 21, patient=False)
    placed, _ = study(tmp_path, "ill.csv", "well.csv", "--against", "out/cohort.json", out="new")
    assert [placed[name]["cluster_positive"] for name in ("ill", "well")] == ["1", "0"]
    assert placed["ill"]["cluster"] == table["3"]["cluster"]
    assert f"ill {table['3']['cluster']} positive" in said(capsys)

    assert cohort("ill.csv", "--against", "out/cohort.json", "--out", "out") == 2
    assert "would write over" in said(capsys)
    saved = json.loads((tmp_path / "out/cohort.json").read_text())
    for change, cause in [({"version": 2}, "version 2"), ({"people": [{}]}, "not a cohort.json")]:
        (tmp_path / "other.json").write_text(json.dumps(saved | change))
        assert cohort("ill.csv", "--against", "other.json") == 2
        assert cause in said(capsys)


def test_skinner_s_study_counts_a_person_once(tmp_path, capsys):
    rows = ["file,person,outcome"]
    for seed, person in enumerate("aaabcd"):
        write_rr(tmp_path / f"{seed}.txt", seed, collapsed=person in "ab")
        rows.append(f"{seed}.txt,{person},{person in 'ab'}")
    (tmp_path / "study.csv").write_text("\n".join(rows))
    table, report = study(tmp_path, "study.csv")
    assert [(row["files"], row["pd2i_positive"]) for row in table.values()] == [
        ("3", "1"), ("1", "1"), ("1", "0"), ("1", "0"),
    ]  # fmt: skip
    assert float(table["a"]["mean_nn_ms"]) == pytest.approx(721, abs=0.3)
    assert "at most 1.4: 2 of 4 tested (sensitivity 100%, specificity 100%" in said(capsys)
    assert "2, 0, 0, 2" in report
    assert table["a"]["recurrence"] == ""
    assert "Durin: no ECG" in table["a"]["missing"]

    study(tmp_path, "study.csv", "--pd2i-rule", "peak-3.9")
    assert "PD2i peak below 3.9: 2 of 4" in said(capsys)


def test_the_chapter_s_comparison_with_all_vectors_is_measured_anew(tmp_path):
    rr_ms = np.loadtxt(write_rr(tmp_path / "a.txt", 0, count=900))
    latest, report = study(tmp_path, "a.txt")
    assert "as on a patch" in report
    every, report = study(tmp_path, "a.txt", "--pd2i-all-vectors")
    assert "as in the chapter" in report
    for table, window in ((latest, 1024), (every, None)):
        expected = np.nanmean(reference.pd2i(rr_ms, window))
        assert float(table["a"]["pd2i_mean"]) == pytest.approx(expected, abs=0.01)
    assert abs(float(every["a"]["pd2i_mean"]) - float(latest["a"]["pd2i_mean"])) > 0.05


def test_the_vf_studies_from_marked_onsets(tmp_path, capsys):
    time_s = np.arange(1000) / 250
    for index in range(8):
        frequency_hz = (4, 7)[index % 2] + 0.03 + 0.05 * index
        ecg_mv = np.where(time_s < 1, 0, np.sin(2 * np.pi * frequency_hz * time_s))
        write_ecg(tmp_path / ("anterior", "inferior")[index % 2] / f"{index}.csv", ecg_mv)
    table, _ = study(tmp_path, "anterior", "inferior", "--vf-at", 1)
    assert float(table["1"]["vf_dominant_hz"]) == pytest.approx(7.08, abs=0.07)
    assert float(table["0"]["vf_k"]) == pytest.approx(1, abs=0.15)
    assert "These differ by group: Dominant frequency" in said(capsys)


def test_names_stay_text_and_bad_files_are_listed(tmp_path, capsys):
    person, group = "=1+1<script>\x1b[2J", r"[bold]$\x$<img>心"
    write_rr(tmp_path / "good.txt", 0, count=600)
    (tmp_path / "<i>.txt").write_text("no numbers here\n")
    rows = f"file,person,group\ngood.txt,{person},{group}\n<i>.txt,,{group}\nabsent.txt,,{group}"
    (tmp_path / "study.csv").write_text(rows, "utf-8")
    table, report = study(tmp_path, "study.csv")
    terminal = said(capsys)
    assert list(table) == [r"'=1+1<script>\x1b[2J", "<i>", "absent"]
    assert (table["absent"]["files"], table["absent"]["beats"]) == ("0", "")
    assert all(text in terminal for text in (group, "Skipped <i>.txt", "Skipped absent.txt"))
    assert "\x1b" not in terminal + report
    assert not any(tag in report for tag in ("<script>", "<img>", "<i>"))
    assert "&lt;i&gt;.txt" in report


def test_resuming_notices_what_has_changed(tmp_path, capsys):
    def counts(*options):
        study(tmp_path, "people", *options)
        return said(capsys).partition("files: ")[2].partition(" from")[0]

    for seed in range(2):
        write_rr(tmp_path / f"people/{seed}.txt", seed, count=100)
    assert counts() == "2 measured, 0 kept"
    first = (tmp_path / "out/measures.csv").read_bytes()
    assert counts() == "0 measured, 2 kept"
    assert (tmp_path / "out/measures.csv").read_bytes() == first
    next((tmp_path / "out/progress").iterdir()).write_text('{"values": {')
    assert counts() == "1 measured, 1 kept"
    write_rr(tmp_path / "people/1.txt", 7, count=100)
    assert counts() == "1 measured, 1 kept"
    assert counts("--seed", 1) == counts("--unit", "ms") == "2 measured, 0 kept"


def test_a_copy_under_another_name_is_pointed_out(tmp_path, capsys):
    for name in "ab":
        write_rr(tmp_path / f"people/{name}.txt", 0, count=100)
    study(tmp_path, "people")
    assert "people/b.txt is a copy of people/a.txt" in said(capsys)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["people", "--controls", "nobody"], "no group 'nobody', only people"),
        (["people", "--out", "people"], "would write over or into"),
        (["people", "--out", "bad.txt"], "is not a folder"),
        (["people", "--against", "bad.txt"], "not a cohort.json"),
        (["people", "--workers", 2, "--scheduler", "127.0.0.1:0"], "does not go with"),
        (["bad.txt"], "no file could be used"),
    ],
)
def test_bad_input_is_one_line_and_status_2(tmp_path, capsys, arguments, cause):
    write_rr(tmp_path / "people/a.txt", 0, count=100)
    (tmp_path / "bad.txt").write_text("no numbers here\n")
    assert cohort(*arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
