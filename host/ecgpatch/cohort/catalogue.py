"""The columns of a study's table: what each is called, and whose study it belongs to."""

from dataclasses import dataclass
from enum import StrEnum


class Paper(StrEnum):
    DURIN = "Durin"
    SEMRAD = "Semrád"
    SKINNER = "Skinner"
    GONZALEZ = "González-González"
    JAGRIC = "Jagrič"


@dataclass(frozen=True)
class Measure:
    """Something that groups are compared on."""

    name: str
    label: str
    low_is_positive: bool = False
    """The direction of its ROC. It is fixed here, so that chance cannot choose it."""


MEASURES = {
    Paper.DURIN: (
        Measure("recurrence", "Recurrence"),
        Measure("determinism", "Determinism"),
        Measure("ratio", "Ratio"),
        Measure("entropy", "Line entropy"),
        Measure("mutual_information", "Mutual information"),
        Measure("spatiotemporal_entropy", "Spatio-temporal entropy", True),
    ),
    Paper.SEMRAD: (
        Measure("delta_alpha", "Delta alpha"),
        Measure("delta_alpha_wide", "Delta alpha, wide radii"),
        Measure("delta_mean_alpha_wide", "Delta mean alpha, wide radii"),
    ),
    Paper.SKINNER: (
        Measure("pd2i_min", "PD2i minimum", True),
        Measure("pd2i_mean", "PD2i mean", True),
        Measure("pd2i_peak", "PD2i peak", True),
        Measure("mean_nn_ms", "Mean NN (ms)", True),
        Measure("sdnn_ms", "SDNN (ms)", True),
        Measure("pnn30", "pNN30", True),
        Measure("lf_ms2", "LF (ms²)", True),
        Measure("hf_ms2", "HF (ms²)", True),
        Measure("lf_hf", "LF/HF", True),
        Measure("spectral_slope", "1/f slope", True),
        Measure("dfa_alpha1", "DFA alpha 1", True),
        Measure("dfa_alpha2", "DFA alpha 2"),
        Measure("approximate_entropy", "Approximate entropy", True),
        Measure("sample_entropy", "Sample entropy", True),
        Measure("multiscale_entropy", "Multiscale entropy", True),
        Measure("t_wave_lability_mv", "T-wave lability (mV)"),
    ),
    Paper.GONZALEZ: (
        Measure("vf_dominant_hz", "Dominant frequency (Hz)"),
        Measure("vf_regularity", "Regularity index"),
        Measure("vf_organization", "Organization index"),
        Measure("vf_sample_entropy", "VF sample entropy"),
        Measure("vf_kurtosis", "Kurtosis"),
        Measure("vf_skewness", "Skewness"),
    ),
    Paper.JAGRIC: (
        Measure("vf_k", "k, 600 samples"),
        Measure("vf_k_300", "k, 300 samples"),
        Measure("vf_k_200", "k, 200 samples"),
        Measure("vf_k_100", "k, 100 samples"),
        Measure("vf_k_surrogate", "k of the surrogates"),
    ),
}

SHORTER_K_SAMPLES = (300, 200, 100)
RADII = {"": "published", "_wide": "wide"}
"""By the ending of a column's name."""
DELTA_ALPHA_VARIANTS = {
    "classical": "classical, whole recording",
    "night": "night, 23 to 05",
    "morning": "morning, 07 to 13",
    "afternoon": "afternoon, 15 to 21",
}

TOTALS = ("duration_s", "beats", "strips", "pd2i_tests", "pd2i_rejected", "vf_episodes")
"""Summed over a person's files."""

_PD2I_SURROGATE_TEST = ("pd2i_surrogate_mean", "pd2i_surrogate_p", "pd2i_surrogate_own_mean")
_K_EVIDENCE = ("vf_k_pairs", "vf_k_surrogate_p", "vf_k_intercept", "vf_k_standard_error")
OF_ONE_STRETCH = (
    _PD2I_SURROGATE_TEST,
    (*(measure.name for measure in MEASURES[Paper.JAGRIC]), *_K_EVIDENCE),
)
"""Each set describes one stretch of signal, so a person's come together from one file: the first
that has the set's first column. Every other column is the median of their files."""

_EVIDENCE = {
    Paper.SEMRAD: tuple(
        name
        for radii in RADII
        for name in (
            *(f"delta_alpha{radii}_{variant}" for variant in DELTA_ALPHA_VARIANTS),
            f"sinus_alpha{radii}",
            f"sinus_alpha{radii}_classical",
            f"lone_share{radii}",
        )
    ),
    Paper.SKINNER: _PD2I_SURROGATE_TEST,
    Paper.JAGRIC: _K_EVIDENCE,
}

COLUMNS = (
    *TOTALS,
    "ectopic_share",
    *(
        name
        for paper, measures in MEASURES.items()
        for name in (*(measure.name for measure in measures), *_EVIDENCE.get(paper, ()))
    ),
)
