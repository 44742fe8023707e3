import re
from dataclasses import replace

import numpy as np
import pytest

import ecgpatch
from ecgpatch.analysis import analyze_recording
from ecgpatch.recordings.model import RrRecording, Source
from ecgpatch.report.timeline import rhythm_figure, running_pd2i
from ecgpatch.report.wearer import write_report
from ecgpatch.result.digest import digest


def html_of(result, tmp_path):
    write_report(result, tmp_path / "report.html")
    return (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_report_has_the_papers_pictures_and_needs_no_other_file(vf_result, tmp_path):
    html = html_of(vf_result, tmp_path)
    alts = " ".join(re.findall(r'<img src="data:image/png;base64,[^"]+" alt="([^"]+)"', html))
    for picture in ("ECG around", "PD2i over time", "index alpha", "RQA measures", "attractor"):
        assert picture in alts
    assert not re.search(r'<script|<link|url\(|(src|href)="(?!data:)', html)
    vf = next(iter(vf_result.vf.values()))
    assert vf.dominant_hz == pytest.approx(5, abs=1)
    assert f">{vf.dominant_hz:.2f}<" in html


def test_every_vf_index_is_in_a_table_narrow_enough_to_print(vf_result, tmp_path):
    section = html_of(vf_result, tmp_path).partition("The opening seconds")[2].partition("<h2>")[0]
    assert [table.count("</th>") for table in section.split("<table")[1:]] == [7, 7]
    vf = next(iter(vf_result.vf.values()))
    assert f">{vf.kurtosis:.2f}<" in section
    assert f">{vf.k_pairs:,}<" in section


def test_the_drawn_pd2i_is_the_one_that_the_core_summed_up(vf_result):
    [test] = vf_result.pd2i
    estimates = running_pd2i(vf_result)
    drawn = np.nanmin(estimates), np.nanmean(estimates), np.nanmax(estimates)
    assert drawn == pytest.approx((test.min, test.mean, test.peak), abs=0.001)


def test_an_empty_result_says_why_and_its_name_stays_text(hostile_name, tmp_path):
    result = ecgpatch.analyze(np.zeros(500), 250)
    html = html_of(replace(result, source=replace(result.source, name=hostile_name)), tmp_path)
    assert "2 s is too short to find beats" in html
    assert not re.search("<script|<img|\x1b", html)
    assert hostile_name[0] != "<" or "&lt;script&gt;alert(1)&lt;/script&gt;" in html


def test_long_intervals_without_ecg_are_told_of_and_do_not_flatten_the_rest():
    rr_ms = np.array([800.0] * 20 + [3500] + [900] * 20 + [7500] + [800] * 20)
    result = analyze_recording(RrRecording(Source(name="x", format="rr"), rr_ms))
    assert "2 intervals of 3 s or more (at most 7.5 s)" in dict(digest(result))["Episodes"]
    axes = rhythm_figure(result).axes[0]
    [marks] = [line for line in axes.lines if line.get_label() == "3 s or more"]
    assert marks.get_xdata().tolist() == [19.5, 45]
    assert 700 < axes.get_ylim()[0] < axes.get_ylim()[1] < 1000
