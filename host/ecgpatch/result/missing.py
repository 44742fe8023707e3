"""Why a result holds no beats, or no summary of some kind."""

from ecgpatch.records.summaries import SCALING_INTERVALS, STRIP_MS
from ecgpatch.result.model import ResultData
from ecgpatch.text import duration

_FIRST_PD2I_BEATS = 384
_FIRST_BEATS_MS = 5000


def missing(result: ResultData) -> dict[str, str]:
    """A reason for each of ``beats``, ``rqa``, ``scaling`` and ``pd2i`` that is empty."""
    reasons = {}
    if not result.beats:
        short = result.duration_ms < _FIRST_BEATS_MS
        reasons["beats"] = _too_short(result, "find beats") if short else "no beat was found"
    if not result.rqa:
        reasons["rqa"] = _no_strip(result)
    if not result.scaling:
        reasons["scaling"] = _no_window(result, SCALING_INTERVALS + 1)
    if not result.pd2i:
        reasons["pd2i"] = _no_window(result, _FIRST_PD2I_BEATS)
    return reasons


def _too_short(result: ResultData, purpose: str) -> str:
    return f"{duration(result.duration_ms / 1000)} is too short to {purpose}"


def _no_strip(result: ResultData) -> str:
    if result.fs_hz is None:
        return "it needs ECG, and the input is intervals"
    # The first seconds go to learning the signal.
    if result.duration_ms < STRIP_MS + _FIRST_BEATS_MS:
        return _too_short(result, f"settle and then give {duration(STRIP_MS / 1000)} of clean ECG")
    return f"there is no {duration(STRIP_MS / 1000)} of clean ECG with beats"


def _no_window(result: ResultData, needed: int) -> str:
    if len(result.beats) >= needed:
        return f"no window of {needed} usable beats was completed"
    cause = "too short" if result.beats or result.duration_ms < _FIRST_BEATS_MS else "no beats"
    return f"{cause}: it needs {needed} beats, not {len(result.beats)}"
