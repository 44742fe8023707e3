"""Checks each summary against the float64 reference (docs/methods.md#validation)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecgpatch.errors import InputError
from ecgpatch.records import RqaSummary, ScalingSummary, Summary
from ecgpatch.validation import pd2i, rqa, scaling
from ecgpatch.validation.compare import MismatchError
from ecgpatch.validation.inputs import Inputs, MissingInputError, RecentInputs

__all__ = ["Check", "Inputs", "RecentInputs", "Verdict", "check"]

Verdict = Literal["verified", "mismatched", "unverifiable"]


@dataclass(frozen=True, slots=True)
class Check:
    """The outcome of validating one summary: its ``verdict``, and a ``detail`` for people."""

    verdict: Verdict
    detail: str


def check(summary: Summary, inputs: Inputs, settings: Mapping[str, int] | None = None) -> Check:
    """Recompute every value of a summary with the float64 reference, and compare them.

    This checks the arithmetic and the transport, not the beat detection. docs/methods.md gives the
    tolerances.

    Args:
        summary: An RQA, scaling or PD2i summary.
        inputs: The beats and strips of the boot that made it.
        settings: The core's settings during that boot, by name, or None if they are not known. A
            summary that was made at other settings is mismatched.

    Returns:
        The verdict "unverifiable" if an input is absent, "mismatched" if a value is outside its
        tolerance, and otherwise "verified".
    """
    try:
        _verify_settings(summary, settings or {})
        if isinstance(summary, RqaSummary):
            rqa.verify(summary, inputs)
        elif isinstance(summary, ScalingSummary):
            scaling.verify(summary, inputs)
        else:
            pd2i.verify(summary, inputs, {**(settings or {}), **summary.settings})
    except MissingInputError as error:
        return Check("unverifiable", str(error))
    except (MismatchError, InputError) as error:  # the latter, for an impossible parameter
        return Check("mismatched", str(error))
    return Check("verified", "every value agrees with the reference")


def _verify_settings(summary: Summary, settings: Mapping[str, int]) -> None:
    for name, value in summary.settings.items():
        if settings.get(name, value) != value:
            raise MismatchError(f"it was made with {name} at {value}, but {settings[name]} was set")
