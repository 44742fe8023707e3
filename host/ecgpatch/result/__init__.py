"""Everything that is known of one recording, or of one wearer over a span of time."""

from ecgpatch.result.builder import ResultBuilder
from ecgpatch.result.document import Result
from ecgpatch.result.model import BeatSeries, Episode

__all__ = ["BeatSeries", "Episode", "Result", "ResultBuilder"]
