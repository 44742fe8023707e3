"""The shipped core on people who move, and on electrodes that come loose."""

from collections import Counter

import pytest

from ecgpatch import recordings
from tools.evaluation import worn


def present(folder):
    if not folder.is_dir():
        pytest.skip(f"the recordings in {folder} are absent")
    return folder


@pytest.mark.parametrize("name", ["treadmill", "outdoors"])
def test_exercise_raises_no_high_alarm(physionet, name):
    headers = recordings.find(present(worn.exercise_folder(physionet) / name))
    records = [worn.wear(header) for header in headers]
    assert records
    assert {each.name: each.alerts for each in records if each.times_s("high")} == {}


@pytest.mark.parametrize("name", ["n27", "p08", "p19c"])
def test_a_loose_electrode_raises_a_medium_alert_and_no_high_one(physionet, name):
    record = worn.wear(present(physionet / "afpdb") / f"{name}.hea")
    assert record.times_s("unreadable")
    assert not record.times_s("high")


def test_the_evaluation_names_the_sets_that_it_lacks(tmp_path):
    text = worn.section(tmp_path / "physionet")
    assert "left out: exercise/treadmill, exercise/outdoors, afpdb" in text
    assert "|" not in text


@pytest.mark.parametrize(("count", "interval"), [(0, (0, 3.689)), (10, (4.795, 18.390))])
def test_the_interval_is_the_exact_one(count, interval):
    assert worn.poisson_interval(count) == pytest.approx(interval, abs=0.001)


def test_a_missed_alarm_costs_five_false_ones():
    counts = Counter({(True, True): 6, (True, False): 1, (False, False): 4, (False, True): 5})
    assert list(worn.icu_row("All", counts).values()) == ["All", "6 of 7", "4 of 9", "50.0"]
