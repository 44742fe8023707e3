"""Nonlinear heart-rhythm analysis, by the same fixed-point core that runs on the patch.

Most programs need only what ``__all__`` names here, in ``ecgpatch.reference`` and in
``ecgpatch.research``. Later releases also keep ``ecgpatch.synthetic`` and the names in every other
package's ``__all__``. Anything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ecgpatch.errors import EcgpatchError, InputError

if TYPE_CHECKING:
    from ecgpatch import reference, research
    from ecgpatch.analysis import analyze
    from ecgpatch.core.measures import pd2i, scaling_index
    from ecgpatch.core.rqa import rqa

__all__ = [
    "EcgpatchError",
    "InputError",
    "analyze",
    "pd2i",
    "reference",
    "research",
    "rqa",
    "scaling_index",
]

# Imported on first use, so that the command line starts without numpy and scipy.
_HOMES = {
    "analyze": "ecgpatch.analysis",
    "pd2i": "ecgpatch.core.measures",
    "rqa": "ecgpatch.core.rqa",
    "scaling_index": "ecgpatch.core.measures",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(_HOMES[name]), name)
        if name in __all__:
            return import_module(f"ecgpatch.{name}")
        raise AttributeError(f"module 'ecgpatch' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(__all__)
