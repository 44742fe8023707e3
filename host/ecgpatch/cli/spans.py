"""Loads the wearer and span that ``--wearer``, ``--since`` and ``--until`` name."""

import re
import time
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from ecgpatch.errors import InputError
from ecgpatch.result import Result
from ecgpatch.result.stored import stored_result
from ecgpatch.store import Store, default_path

_UNIT_S = {"m": 60, "h": 3600, "d": 86400}


def load(db: Path | None, name: str | None, since: str | None, until: str | None) -> Result:
    with Store(db or default_path()) as store:
        wearer = store.wearer(name)
        zone = ZoneInfo(wearer.time_zone)
        since_ms, until_ms = unix_ms(since, "--since", zone), unix_ms(until, "--until", zone)
        return stored_result(store, wearer, since_ms, until_ms)


def unix_ms(text: str | None, flag: str, zone: ZoneInfo) -> int | None:
    """A time with no offset is on the wearer's clock."""
    if text is None:
        return None
    if ago := re.fullmatch(r"(\d{1,6})([mhd])", text):
        return round((time.time() - int(ago[1]) * _UNIT_S[ago[2]]) * 1000)
    try:
        moment = datetime.fromisoformat(text)
        return round(moment.replace(tzinfo=moment.tzinfo or zone).timestamp() * 1000)
    except ValueError:
        raise InputError(
            f"{flag} takes a time such as 2025-03-05T09:30, or 30m, 24h or 7d, not {text!r}"
        ) from None
