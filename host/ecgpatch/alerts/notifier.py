"""One place that alerts are sent to, through Apprise. Its URL is a secret, and stays in here."""

import logging
import re

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

from ecgpatch.episode_kinds import PRIORITY_RANKS, Priority

_TYPES = {"low": NotifyType.INFO, "medium": NotifyType.WARNING, "high": NotifyType.FAILURE}
_HTTP_STATUS = re.compile(r"\berror=(\d{3})\b")

# Apprise's log lines can quote a URL.
logging.getLogger("apprise").propagate = False


def is_notifier_url(url: str) -> bool:
    return len(_services(url)) > 0


class Notifier:
    def __init__(self, name: str, url: str, lowest: Priority) -> None:
        self.name = name
        self._url = url
        self._lowest = lowest

    def wants(self, priority: Priority) -> bool:
        return PRIORITY_RANKS[priority] <= PRIORITY_RANKS[self._lowest]

    def send(self, title: str, body: str, priority: Priority) -> str | None:
        """Block until it is sent, in any thread. Returns the cause of a failure, in own words."""
        with _services(self._url).notify(
            body, title, _TYPES[priority], body_format=NotifyFormat.TEXT
        ) as result:
            if result:
                return None
            status = _HTTP_STATUS.search(" ".join(entry.message for entry in result.logs()))
        return f"it answered HTTP {status[1]}" if status else "it cannot be reached, or refused"


def _services(url: str) -> Apprise:
    """New for each message, since a service is not safe in two threads and throttles itself."""
    # With a time limit, Apprise would queue the sending in a pool that slow services can fill.
    asset = AppriseAsset(
        app_id="ecgpatch", app_desc="ecgpatch", async_mode=False, service_timeout=0
    )
    return Apprise(url, asset=asset)
