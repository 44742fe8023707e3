"""Summaries that the first release stored still open, and are checked by that release's rules.

``first_release.bin`` is what the core at commit 9a8ebd9 made of eight minutes of synthetic ECG,
with 8 ventricular beats and a change of heart rate. Its beats, its first strip and the summaries
that rest on them are kept, end to end.
"""

from dataclasses import replace
from pathlib import Path

import pytest

from ecgpatch.core.engine import SETTINGS
from ecgpatch.records import Summary, decode, split, summaries
from ecgpatch.validation import check
from tests.host.validation.support import Everything

RECORDS = list(split(Path(__file__).with_name("first_release.bin").read_bytes()))
INPUTS = Everything(RECORDS)
STRIP, HOUR, TEST = (record for record in map(decode, RECORDS) if isinstance(record, Summary))


@pytest.mark.parametrize("summary", [STRIP, HOUR, TEST], ids=["rqa", "scaling", "pd2i"])
def test_each_is_verified_with_or_without_todays_default_settings(summary):
    for settings in None, {name: setting.default for name, setting in SETTINGS.items()}:
        assert check(summary, INPUTS, settings).verdict == "verified"


def test_each_says_what_made_it():
    assert (TEST.rules, TEST.stationary, TEST.reason) == (1, True, None)
    assert "pd2i_stationary" not in TEST.settings
    assert "rqa_period_s" not in STRIP.settings


def test_todays_rules_would_not_have_given_its_pd2i():
    accepted, low = TEST.stationary_counts
    later = {"test_beats": 1024, "test_s": 600}
    later |= {"stationary_estimates": accepted, "stationary_low_estimates": low}
    outcome = check(replace(TEST, rules=summaries.PD2I_RULES, **later), INPUTS)
    assert outcome.verdict == "mismatched"
    assert outcome.detail.startswith("the number accepted")


def test_its_lone_peak_is_kept_but_is_no_delta_alpha():
    assert (HOUR.wide.delta_alpha, HOUR.reason) == (None, summaries.LONE_PEAK)
    assert HOUR.wide.peak_distance > 0
