"""Facts about one version of the product, and the rules by which a later version keeps them.

A fact's name extends the name of what it belongs to, as in ``ecgpatch alerts --open``. Its value is
plain JSON, because each version is described by a process of its own.
"""

import math
from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import Any

ANYTHING = "<anything>"
"""Among the values that something accepts, this one stands for all."""


class Rule(StrEnum):
    EXISTS = "exists"
    EQUALS = "equals"  # A released None is no promise.
    ACCEPTS = "accepts"  # The list may only grow.
    REQUIRES = "requires"  # The list may only shrink.
    ORDER = "order"  # The list may only grow at its end.
    RANGE = "range"  # The two limits may only widen. None is no limit.
    TYPES = "types"  # These are the types that a JSON value had.
    KEYS_IF_SEEN = "keys if seen"  # The keys of one kind of item, which a run need not produce.
    HOLDS = "holds"  # Stored contents stay the same, though an object may gain fields.


Facts = dict[str, tuple[Rule, Any]]
EXISTS = (Rule.EXISTS, None)


def breaks(released: Facts, current: Facts) -> Iterator[str]:
    """Say how ``current`` breaks ``released``. The parts of something that is gone are left out."""
    gone: tuple[str, ...] = ()
    for name, (rule, old) in released.items():
        if name.startswith(gone):
            continue
        if name in current:
            if problem := _problem(Rule(rule), old, current[name][1]):
                yield f"{name}: {problem}"
        elif rule != Rule.KEYS_IF_SEEN:
            gone += tuple(name + separator for separator in " .[(")
            yield f"{name}: it is gone"


def _problem(rule: Rule, old: Any, new: Any) -> str | None:  # noqa: ANN401
    match rule:
        case Rule.EQUALS if old is not None and old != new:
            return f"it was {old!r}, and is {new!r}"
        case Rule.ACCEPTS | Rule.KEYS_IF_SEEN if ANYTHING not in new and set(old) - set(new):
            return f"it has lost {_beyond(old, new)}"
        case Rule.REQUIRES if set(new) - set(old):
            return f"it now requires {_beyond(new, old)}"
        case Rule.ORDER if new[: len(old)] != old:
            return f"the order was {old}, and is {new}"
        case Rule.RANGE if _narrower(_limits(*old), _limits(*new)):
            return f"the range was {old}, and is {new}"
        case Rule.TYPES if not _keeps_type(set(old), set(new)):
            return f"it was {' or '.join(old)}, and is {' or '.join(new)}"
        case Rule.HOLDS:
            return next(_differences(old, new, ""), None)
    return None


def _beyond(items: list[str], others: list[str]) -> str:
    return ", ".join(item for item in items if item not in others)


def _limits(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else low, math.inf if high is None else high


def _narrower(old: tuple[float, float], new: tuple[float, float]) -> bool:
    return new[0] > old[0] or new[1] < old[1]


def _keeps_type(old: set[str], new: set[str]) -> bool:
    """Any value may be missing at times, but one that was always there may not always be."""
    if {"null"} in (old, new):
        return "null" in old
    return new <= old | {"null"} | ({"int"} if "float" in old else set())


def _differences(old: object, new: object, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from _differences(value, new[key], f"{path}.{key}")
            else:
                yield f"{path}.{key} is missing"
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{path or 'it'} had {len(old)} items, and has {len(new)}"
        for index, pair in enumerate(zip(old, new, strict=False)):
            yield from _differences(pair[0], pair[1], f"{path}[{index}]")
    elif old != new:
        yield f"{path or 'it'} was {old!r:.80}, and is {new!r:.80}"


def json_shape(name: str, *documents: object) -> Facts:
    """Describe the keys and types that occur in any of the documents, and none of their values.

    Which alerts and episodes a run gives is up to the detector. So the keys that belong to one
    ``kind``, such as those of an alert's ``evidence``, are compared only if both versions gave it.
    """
    types: dict[str, set[str]] = {}
    keys_by_kind: dict[str, set[str]] = {}

    def visit(path: str, value: object) -> None:
        types.setdefault(path, set()).add("null" if value is None else type(value).__name__)
        if isinstance(value, list):
            for item in value:
                visit(f"{path}[]", item)
        elif isinstance(value, Mapping):
            if path.endswith("[]") and "kind" in value:
                keys = keys_by_kind.setdefault(f"{path} of kind {value['kind']}", set())
                keys.update(value, (f"evidence.{key}" for key in value.get("evidence", ())))
            for key, item in value.items():
                visit(f"{path}.{'*' if path.endswith('.evidence') else key}", item)

    for document in documents:
        visit(f"{name} $", document)
    facts: Facts = {path: (Rule.TYPES, sorted(seen)) for path, seen in types.items()}
    return facts | {path: (Rule.KEYS_IF_SEEN, sorted(keys)) for path, keys in keys_by_kind.items()}
