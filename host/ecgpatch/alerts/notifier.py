"""One place that alerts are sent to, through Apprise. Its URL is a secret, and stays in here."""

import logging
import re
from dataclasses import dataclass, field
from typing import Literal

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType
from apprise.plugins.custom_form import NotifyForm
from apprise.plugins.custom_json import NotifyJSON
from apprise.plugins.custom_xml import NotifyXML

from ecgpatch.episode_kinds import PRIORITY_RANKS, Priority

Tone = Priority | Literal["resolved"]

_ANSWER_TIMEOUT_S = 30.0  # after Apprise's own 4 s, a slow server would get the message again
_TYPES = {
    "low": NotifyType.INFO,
    "medium": NotifyType.WARNING,
    "high": NotifyType.FAILURE,
    "resolved": NotifyType.SUCCESS,
}
_HTTP_STATUS = re.compile(r"\berror=(\d{3})\b")
_OWN_TIMEOUT = re.compile(r"(?i)[?&;]rto=")

# Apprise's log lines can quote a URL.
logging.getLogger("apprise").propagate = False


def is_notifier_url(url: str) -> bool:
    return len(_services(url)) > 0


@dataclass(frozen=True, slots=True)
class Notifier:
    name: str
    url: str = field(repr=False)
    lowest: Priority
    escalates: bool = False
    """Whether it is told only of alerts that have gone unanswered."""

    def wants(self, priority: Priority) -> bool:
        return PRIORITY_RANKS[priority] <= PRIORITY_RANKS[self.lowest]

    def send(self, title: str, body: str, tone: Tone, delivery_id: str) -> str | None:
        """Block until it is sent, in any thread. Returns the cause of a failure, in own words."""
        try:
            return self._send(title, body, tone, delivery_id)
        except Exception as failure:  # noqa: BLE001 - from any plugin; its text may quote the URL
            return f"sending raised {type(failure).__name__}"

    def _send(self, title: str, body: str, tone: Tone, delivery_id: str) -> str | None:
        services = _services(self.url)
        for service in services:
            if not _OWN_TIMEOUT.search(self.url):
                service.socket_read_timeout = max(service.socket_read_timeout, _ANSWER_TIMEOUT_S)
            if isinstance(service, NotifyJSON | NotifyForm | NotifyXML):
                service.headers["Idempotency-Key"] = delivery_id
            if isinstance(service, NotifyJSON | NotifyForm):
                service.payload_extras["delivery_id"] = delivery_id
        with services.notify(body, title, _TYPES[tone], body_format=NotifyFormat.TEXT) as result:
            if result:
                return None
            status = _HTTP_STATUS.search(" ".join(entry.message for entry in result.logs()))
        if status is None:
            return "it cannot be reached, or refused"
        advice = ", a redirect; give its final address" if status[1].startswith("3") else ""
        return f"it answered HTTP {status[1]}{advice}"


def _services(url: str) -> Apprise:
    """New for each message, since a service is not safe in two threads and throttles itself."""
    # With a time limit, Apprise would queue the sending in a pool that slow services can fill.
    # A redirect would turn the POST into a GET with no message, which then looks delivered.
    asset = AppriseAsset(
        app_id="ecgpatch",
        app_desc="ecgpatch",
        async_mode=False,
        service_timeout=0,
        http_redirects=False,
    )
    return Apprise(url, asset=asset)
