"""What the two VF papers measure, for one episode."""

import math
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from ecgpatch.errors import InputError
from ecgpatch.research import divergence
from ecgpatch.research.series import or_none
from ecgpatch.research.waveform import REGULARITY_BAND_HZ, VfIndices, opening, vf_indices


@dataclass(frozen=True)
class VfCharacter:
    """A value that cannot be had is None, and ``indices_reason`` or ``k_reason`` says why."""

    dominant_hz: float | None = None
    regularity: float | None = None
    organization: float | None = None
    sample_entropy: float | None = None
    kurtosis: float | None = None
    skewness: float | None = None
    indices_reason: str | None = None
    k: float | None = None
    k_pairs: int | None = None
    k_surrogate: float | None = None
    """The median k of the IAAFT surrogates."""
    k_surrogate_p: float | None = None
    k_reason: str | None = None
    k_intercept: float | None = None
    """In standard deviations of the samples."""
    k_standard_error: float | None = None
    """Also given when it is the reason that k is not."""


def characterise(ecg_mv: ArrayLike, fs_hz: float, *, seed: int = 0) -> VfCharacter:
    """Describe the VF that begins at the first sample. Only the first three seconds are read.

    Every command passes ECG that the core has filtered, since a monitor has no other.
    """
    try:
        indices = vf_indices(ecg_mv, fs_hz)
        character = VfCharacter(
            dominant_hz=indices.dominant_hz,
            regularity=or_none(indices.regularity),
            organization=or_none(indices.organization),
            sample_entropy=or_none(indices.sample_entropy),
            kurtosis=indices.kurtosis,
            skewness=indices.skewness,
            indices_reason=_why_incomplete(indices),
        )
    except InputError as error:
        character = VfCharacter(indices_reason=str(error))
    try:
        samples = opening(ecg_mv, fs_hz, divergence.DURATION_S, divergence.FS_HZ)
    except InputError as error:
        return replace(character, k_reason=str(error))
    test = divergence.irregularity_test(samples, seed=seed)
    return replace(
        character,
        k=or_none(test.k),
        k_pairs=test.pairs,
        k_surrogate=or_none(test.surrogate_k),
        k_surrogate_p=or_none(test.p),
        k_reason=test.reason,
        k_intercept=or_none(test.intercept),
        k_standard_error=or_none(test.standard_error),
    )


def _why_incomplete(indices: VfIndices) -> str | None:
    reasons = []
    if math.isnan(indices.regularity):
        low_hz, high_hz = REGULARITY_BAND_HZ
        reasons.append(
            f"regularity and organization need a dominant frequency from {low_hz} to {high_hz} Hz,"
            f" not {indices.dominant_hz:.2f}"
        )
    if not math.isfinite(indices.sample_entropy):
        reasons.append("sample entropy needs two stretches of the ECG that match")
    return "; ".join(reasons) or None
