import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ecgpatch.evaluation.beats import BeatScore, DetectionCounts, ReferenceBeats, match, score_beats
from tools.evaluation.__main__ import with_sections

TIMES = st.lists(st.integers(0, 3000), unique=True, max_size=25).map(sorted)


@given(TIMES, TIMES)
def test_matching_makes_the_closest_pairs_first(reference_ms, detected_ms):
    # The offsets break ties.
    reference_s = np.array(reference_ms) / 1000 + 1e-6 * np.sqrt(reference_ms)
    detected_s = np.array(detected_ms) / 1000 + 1e-7
    pairs = [
        (abs(r - d), i, j) for i, r in enumerate(reference_s) for j, d in enumerate(detected_s)
    ]
    expected = [-1] * len(detected_s)
    for distance_s, i, j in sorted(pairs):
        if distance_s <= 0.15 and expected[j] < 0 and i not in expected:
            expected[j] = i
    assert match(reference_s, detected_s).tolist() == expected


def reference(symbols):
    """An annotation each second."""
    return ReferenceBeats.from_annotations(np.arange(len(symbols), dtype=float), list(symbols))


def test_counts_on_a_worked_case():
    times_s = np.array([0.1, 1, 2, 3, 4, 5, 6.2, 7, 8, 8.5])
    score = score_beats(reference("NVVFA/VLE"), times_s, "NVNVSVVSVN", from_s=0)
    assert score.qrs == DetectionCounts(found=8, missed=1, false=2)
    # The fusion beat is not counted; the paced beat and the detection 200 ms late are not.
    assert score.ectopic("V") == DetectionCounts(found=2, missed=2, false=2)
    assert score.ectopic("S") == DetectionCounts(found=1, missed=0, false=1)
    assert (score + score).qrs == DetectionCounts(16, 2, 4)
    assert score.cells()["QRS Se"] == "88.89"


def test_the_learning_period_and_vf_are_left_out():
    times_s = np.array([0.5, 1.95, 4, 4.5, 6, 9])
    score = score_beats(reference("NNN[!]N[NN"), times_s, "NNVVNV", from_s=2)
    assert score.qrs == DetectionCounts(found=2, missed=0, false=0)


def test_nothing_to_score_is_missing_and_not_zero():
    assert BeatScore().qrs.sensitivity is None
    assert score_beats(reference("NN"), np.array([]), "", from_s=0).qrs.predictivity is None


def test_one_section_of_the_page_can_be_rewritten_alone():
    page = with_sections("", {"claims": "## Claims\n\nold\n", "beats": "## Beats\n"})
    assert page.index("## Beats") < page.index("## Claims") < page.index("## Data")
    assert with_sections(page, {"claims": "## Claims\n\nnew"}) == page.replace("\nold\n", "\nnew\n")
