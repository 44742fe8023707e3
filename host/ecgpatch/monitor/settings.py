"""The monitor's TOML settings (docs/monitoring.md). An error names its key."""

import re
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from platformdirs import user_config_path
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails
from tzlocal import get_localzone_name

from ecgpatch.alerts.tracked import Timing
from ecgpatch.core.engine import Core
from ecgpatch.episode_kinds import Priority
from ecgpatch.errors import InputError
from ecgpatch.store.model import DeviceKind

if TYPE_CHECKING:
    from ecgpatch.alerts.notifier import Notifier

_DAY_S = 86_400
# macOS hides a device's address behind a UUID.
_ADDRESS = re.compile(r"(?i)[0-9a-f]{2}(:[0-9a-f]{2}){5}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def default_path() -> Path:
    return user_config_path("ecgpatch", appauthor=False) / "settings.toml"


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as 'Europe/Prague'") from None
    return name


def _local_zone() -> str:
    try:
        return _known_zone(get_localzone_name() or "UTC")
    except (LookupError, ValueError):
        return "UTC"


def _bluetooth_address(text: str) -> str:
    if not _ADDRESS.fullmatch(text):
        raise ValueError(f"{text!r} is not an address such as `ecgpatch scan` shows")
    return text


def _core_accepts(settings: dict[str, int]) -> dict[str, int]:
    Core(settings)
    return settings


def _apprise_accepts(url: SecretStr) -> SecretStr:
    from ecgpatch.alerts.notifier import is_notifier_url  # Apprise is slow to import

    if not is_notifier_url(url.get_secret_value()):
        raise ValueError("Apprise does not understand it; a webhook is written json://HOST/PATH")
    return url


def _web_address(url: SecretStr) -> SecretStr:
    if not re.fullmatch(r"(?i)https?://[^\s/?#]+\S*", url.get_secret_value()):
        raise ValueError("it must start with http:// or https://, and have no spaces")
    return url


_Text = Annotated[str, Field(min_length=1)]
_Zone = Annotated[str, AfterValidator(_known_zone)]
_CoreSettings = Annotated[dict[str, int], AfterValidator(_core_accepts)]


class _Table(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, hide_input_in_errors=True)


class WearerSettings(_Table):
    """One ``[[wearers]]`` table."""

    name: _Text
    """The name in alerts and in the store. Data under one name belongs to one person."""
    device: Annotated[str, AfterValidator(_bluetooth_address)]
    """The Bluetooth address that ``ecgpatch scan`` shows."""
    kind: DeviceKind = "patch"
    """A patch, or a chest strap that sends RR intervals through the Heart Rate Service."""
    time_zone: _Zone | None = None
    """The wearer's IANA time zone, if it is not the top-level one."""
    core: _CoreSettings | None = None
    """Settings of the core for this wearer. They override those in the top-level ``[core]``."""

    @property
    def has_patch_link(self) -> bool:
        """Whether the device speaks the patch's protocol, and not the Heart Rate Service."""
        return self.kind == "patch"


class NotifierSettings(_Table):
    """One ``[[notifiers]]`` table."""

    name: _Text
    """The name that is shown and stored in place of the URL, which may hold a secret."""
    url: Annotated[SecretStr, AfterValidator(_apprise_accepts)]
    """Where alerts are sent, as an Apprise URL."""
    priority: Priority = "low"
    """The lowest priority that is sent."""
    escalate_after_s: float | None = Field(default=None, ge=1, le=_DAY_S)
    """If given, it gets only high alerts and losses of monitoring that go unanswered this long."""

    def notifier(self) -> "Notifier":
        from ecgpatch.alerts.notifier import Notifier

        escalates = self.escalate_after_s is not None
        return Notifier(self.name, self.url.get_secret_value(), self.priority, escalates)


class HeartbeatSettings(_Table):
    """The ``[heartbeat]`` table."""

    url: Annotated[SecretStr, AfterValidator(_web_address)]
    """It is fetched only while records are being ruled on."""
    every_s: float = Field(default=60, ge=1, le=_DAY_S)


class AlertSettings(_Table):
    """The ``[alerts]`` table."""

    repeat_s: float = Field(default=60, ge=1, le=_DAY_S)
    """Seconds between repeats of a high alert that nobody has acknowledged."""
    acknowledged_high_s: float = Field(default=120, ge=1, le=900)
    """Seconds until the acknowledgement of a high alert expires, if its condition goes on."""
    acknowledged_s: float = Field(default=1800, ge=1, le=_DAY_S)
    """The same for a medium or low alert."""
    quiet_s: float = Field(default=900, ge=0, le=_DAY_S)
    """Seconds after a medium or low alert in which its recurrences are counted but not sent."""
    link_lost_s: float = Field(default=60, ge=15, le=_DAY_S)
    """Seconds without data before the link counts as lost. A patch reports every 5 s."""
    battery_low_percent: int = Field(default=15, ge=0, le=90)
    """The charge, in percent, at or below which ``battery_low`` is raised."""


class WebSettings(_Table):
    """The ``[web]`` table."""

    address: _Text | None = None
    """Where the dashboard listens, as HOST:PORT. The default is 127.0.0.1:8750."""
    token: SecretStr | None = None
    """The secret that a browser must give. Any address but loopback requires one."""


class Settings(_Table):
    """The whole settings file."""

    time_zone: _Zone = Field(default_factory=_local_zone)
    """The IANA time zone of wearers who have none of their own. The default is this computer's."""
    wearers: list[WearerSettings] = []
    notifiers: list[NotifierSettings] = []
    alerts: AlertSettings = AlertSettings()
    core: _CoreSettings | None = None
    """Settings of the core for every wearer, by name. Without any, a patch keeps its own."""
    web: WebSettings = WebSettings()
    heartbeat: HeartbeatSettings | None = None
    adapter: _Text | None = None
    """The Bluetooth adapter on Linux, by its address or as hci1."""

    simulated: ClassVar[bool] = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _refuse_repeats("wearers", "name", [wearer.name for wearer in self.wearers])
        _refuse_repeats("wearers", "device", [wearer.device.upper() for wearer in self.wearers])
        _refuse_repeats("notifiers", "name", [notifier.name for notifier in self.notifiers])
        for number, wearer in enumerate(self.wearers, 1):
            try:
                Core(self.core_of(wearer))
            except InputError as error:
                raise ValueError(f"wearers[{number}].core: {error}") from None
        return self

    def core_of(self, wearer: WearerSettings) -> dict[str, int] | None:
        """None leaves a patch's settings as they are."""
        if self.core is None and wearer.core is None:
            return None
        return (self.core or {}) | (wearer.core or {})

    def zone_of(self, wearer: WearerSettings) -> str:
        return wearer.time_zone or self.time_zone

    def timing(self) -> Timing:
        return Timing(
            repeat_ms=round(1000 * self.alerts.repeat_s),
            quiet_ms=round(1000 * self.alerts.quiet_s),
            high_acknowledgement_ms=round(1000 * self.alerts.acknowledged_high_s),
            acknowledgement_ms=round(1000 * self.alerts.acknowledged_s),
            escalations_ms={
                each.name: round(1000 * each.escalate_after_s)
                for each in self.notifiers
                if each.escalate_after_s is not None
            },
        )


class SimulationSettings(Settings):
    """A monitor with these leaves alone all in the store that is not its own wearers'."""

    simulated: ClassVar[bool] = True


def load(path: Path) -> Settings:
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not TOML: {error}") from None
    return parse(table, str(path))


def parse(table: Mapping[str, object], source: str) -> Settings:
    try:
        return Settings.model_validate(table)
    except ValidationError as error:
        # A misspelt key also leaves one missing, and is the better thing to point at.
        first = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_explain(first)}") from None


def _refuse_repeats(table: str, key: str, values: list[str]) -> None:
    for number, value in enumerate(values, 1):
        if value in values[: number - 1]:
            raise ValueError(f"{table}[{number}].{key}: {value!r} is given twice")


def _explain(details: ErrorDetails) -> str:
    """Such as ``wearers[2].kind: ...``, where tables count from 1."""
    place = details["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    match details["type"]:
        case "extra_forbidden":
            known = {name for table in _Table.__subclasses__() for name in table.model_fields}
            close = get_close_matches(str(place[-1]), known, n=1)
            problem = "there is no such key"
            if close:
                problem += " here" if close[0] == place[-1] else f"; did you mean {close[0]}?"
        case "missing":
            problem = "this key is required"
        case "model_type" | "dict_type":
            problem = "should be a table"
        case "list_type":
            problem = f"should be written [[{key}]], once for each"
        case _:
            problem = details["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return f"{key}: {problem}" if key else problem
