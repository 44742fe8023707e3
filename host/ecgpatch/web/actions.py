"""The body of a request to acknowledge or silence an alert."""

import json
import math
from dataclasses import dataclass
from typing import Self

from aiohttp import web

from ecgpatch.store import StoredAlert
from ecgpatch.text import plain

_LONGEST_NAME = 60
_FIELDS: dict[str, tuple[tuple[type, ...], str]] = {
    "by": ((str,), "text"),
    "count": ((int,), "a whole number"),
    "message": ((str,), "text"),
    "minutes": ((int, float), "a number"),
}


@dataclass(frozen=True)
class Action:
    """``count`` and ``message`` are those of the alert as the person read it."""

    by: str
    count: int | None = None
    message: str | None = None
    minutes: float | None = None

    @classmethod
    async def read(cls, request: web.Request) -> Self:
        """A body that neither is nor claims to be JSON is ignored."""
        body = (await request.read()).strip()
        is_json = body.startswith(b"{") or request.content_type == "application/json"
        try:
            given = json.loads(body) if body and is_json else {}
        except (ValueError, RecursionError):
            given = None
        if not isinstance(given, dict):
            raise web.HTTPBadRequest(text="the body must be a JSON object")
        fields = {name: given[name] for name in _FIELDS if given.get(name) is not None}
        for name, value in fields.items():
            types, wanted = _FIELDS[name]
            if type(value) not in types:
                raise web.HTTPBadRequest(text=f"{name} must be {wanted}")
        if not 0 <= fields.get("minutes", 0) < math.inf:
            raise web.HTTPBadRequest(text="minutes must be 0 or more")
        by = fields.pop("by", "").strip()
        if len(by) > _LONGEST_NAME:
            raise web.HTTPBadRequest(text=f"by must have at most {_LONGEST_NAME} characters")
        return cls(plain(by) or f"dashboard at {request.remote}", **fields)

    def check(self, alert: StoredAlert) -> None:
        """Refuse to act on news that the person has not seen."""
        if self.count not in (None, alert.count) or self.message not in (None, alert.message):
            raise web.HTTPConflict(text="The alert has changed. Read it, and try again.")
