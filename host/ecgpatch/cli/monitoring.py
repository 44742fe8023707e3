"""What ``ecgpatch monitor`` does, apart from the command so that ``--help`` stays quick."""

import asyncio
import logging
import os
import signal
from collections.abc import Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from shlex import quote
from tempfile import TemporaryDirectory

from rich.text import Text

from ecgpatch import store
from ecgpatch.alerts import technical, wording
from ecgpatch.alerts.manager import AlertEvent
from ecgpatch.cli.terminal import PRIORITY_STYLES, err, out, plain
from ecgpatch.errors import InputError
from ecgpatch.link.radio import Radio
from ecgpatch.monitor import settings as settings_file
from ecgpatch.monitor.monitor import Monitor
from ecgpatch.monitor.settings import Settings, SimulationSettings
from ecgpatch.monitor.tasks import running
from ecgpatch.store.writer import Writer
from ecgpatch.text import counted

_OTHERS_MAY_READ = 0o044
_DASHBOARD_RETRY_S = 5.0


def read_settings(path: Path | None, patches: list[str], straps: list[str]) -> Settings:
    """The file's settings, with the devices of the command line added."""
    if path is None and settings_file.default_path().exists():
        path = settings_file.default_path()
    settings = Settings() if path is None else settings_file.load(path)
    has_secrets = settings.notifiers or settings.web.token or settings.heartbeat
    if path and has_secrets and path.stat().st_mode & _OTHERS_MAY_READ:
        warning = f"Other users can read the secrets in {path}; `chmod 600` it."
        err.print(plain(warning), soft_wrap=True)
    added = []
    for kind, arguments in (("patch", patches), ("strap", straps)):
        for argument in arguments:
            name, _, address = argument.rpartition("=")
            added.append({"name": name or address, "device": address, "kind": kind})
    table = dict(settings) | {"wearers": [*settings.wearers, *added]}
    return settings_file.parse(table, "the command line")


def monitor_devices(settings: Settings, db: Path | None, *, web: bool, address: str | None) -> None:
    path = db or store.default_path()
    nobody = InputError(
        "there is nobody to watch; give an address from `ecgpatch scan`, list wearers in"
        f" {settings_file.default_path()}, use `ecgpatch wearers admit`,"
        " or try `ecgpatch monitor --simulate 3`"
    )
    if not settings.wearers and not path.exists():
        raise nobody

    async def watch() -> None:
        radio = Radio(adapter=settings.adapter)
        # With notifiers, a missing adapter is an alert: leaving would tell nobody.
        if not settings.notifiers:
            await radio.scan(0, [])
        with Writer(path) as writer:
            admissions = {member.admission for member in writer.roster().members.values()}
            if not settings.wearers and not admissions & {"admitted", "discharged"}:
                raise nobody
            await _watch(settings, radio, writer, web, address)

    _until_stopped(watch())


def monitor_simulated(
    settings: Settings,
    size: int,
    db: Path | None,
    *,
    web: bool,
    address: str | None,
    notify: bool = False,
) -> None:
    from ecgpatch.monitor.simulated_patches import VF_AT_S, synthetic_wearers

    if notify and not (settings.notifiers or settings.heartbeat):
        raise InputError("--notify needs [[notifiers]] in the settings")
    unheard: dict[str, object] = {} if notify else {"notifiers": [], "heartbeat": None}

    async def watch(path: Path) -> None:
        out.print(f"Simulating {counted(size, 'wearer')}; the first has VF after {VF_AT_S} s.")
        async with synthetic_wearers(size) as (radio, wearers):
            table = dict(settings) | unheard | {"wearers": wearers}
            with Writer(path) as writer:
                await _watch(SimulationSettings.model_validate(table), radio, writer, web, address)

    with TemporaryDirectory(prefix="ecgpatch-") as folder:
        _until_stopped(watch(db or Path(folder) / "simulated.db"))


def _until_stopped(job: Coroutine[object, object, None]) -> None:
    async def main() -> None:
        task = asyncio.ensure_future(job)
        with suppress(NotImplementedError):  # Windows
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        await task

    with suppress(KeyboardInterrupt, asyncio.CancelledError):
        asyncio.run(main())


async def _watch(
    settings: Settings, radio: Radio, writer: Writer, web: bool, address: str | None
) -> None:
    dashboard = _Dashboard(settings, writer.path, address) if web else None
    with _screen() as screen:
        monitor: Monitor = Monitor(
            writer,
            settings,
            radio,
            lambda event: screen.alert(event, monitor.describe(event.alert)),
        )
        present = sum(member.present for member in monitor.roster.members.values())
        size = len(settings.wearers) if settings.simulated else present
        notifiers = ", ".join(notifier.name for notifier in settings.notifiers)
        db = quote(str(writer.path))
        screen.say(f"Watching {counted(size, 'wearer')}. Ctrl+C stops.")
        screen.say(f"Alerts go to this terminal{f' and to {notifiers}' if notifiers else ' only'}.")
        screen.say(f"To acknowledge one: ecgpatch alerts --db {db} --acknowledge ID")
        if still_open := len(writer.alerts(only_open=True)):
            screen.say(f"Still open from before: {counted(still_open, 'alert')}.")
        async with running(*([dashboard.serve(monitor, screen)] if dashboard else [])):
            await monitor.run()


class _Dashboard:
    def __init__(self, settings: Settings, path: Path, address: str | None) -> None:
        from ecgpatch.web.address import TOKEN_VARIABLE, Address

        secret = settings.web.token
        self._token = secret.get_secret_value() if secret else os.environ.get(TOKEN_VARIABLE)
        self._address = address or settings.web.address
        self._path = path
        Address.parse(self._address, self._token)  # no wait would mend these

    async def serve(self, monitor: Monitor, screen: "_Screen") -> None:
        """A port that is busy, or an address that is not up yet, is an alert until it is free."""
        from ecgpatch.web import serving

        alerts = monitor.services.alerts
        while True:
            try:
                async with serving(
                    self._path, self._address, self._token, monitor.live, station=monitor
                ) as url:
                    alerts.resolve(None, technical.DASHBOARD_DOWN)
                    screen.say(f"Dashboard: {url}")
                    await asyncio.Event().wait()
            except InputError as error:
                alerts.ensure(None, technical.dashboard_down(str(error), monitor.now_ms()))
            await asyncio.sleep(_DASHBOARD_RETRY_S)


class _Screen(logging.Handler):
    """Prints in a thread, so that a terminal which is paused or gone holds up no alarm."""

    def __init__(self, printer: ThreadPoolExecutor) -> None:
        super().__init__()
        self._printer = printer

    def emit(self, record: logging.LogRecord) -> None:
        self.say(record.getMessage())
        for line in self.format(record).splitlines()[1:] if record.exc_info else []:
            self.say(line)

    def say(self, text: str) -> None:
        self._print(Text(plain(text)))

    def alert(self, event: AlertEvent, description: str) -> None:
        alert, title = event.alert, wording.title(event.alert)
        if event.notifies:
            self._print(Text.assemble((title, PRIORITY_STYLES[alert.priority]), " - ", description))
            if alert.priority == "high":
                self._printer.submit(out.bell)
        elif event.change == "escalated":
            names = ", ".join(sorted(event.escalated_to))
            self.say(f"Alert {alert.id} ({title}) is unanswered, and goes to {names}.")
        elif state := _new_state(event):
            waits = ", but waits to be acknowledged" if alert.state == "latched" else ""
            self.say(f"Alert {alert.id} ({title}) is {state}{waits}.")

    def _print(self, text: Text) -> None:
        line = Text.assemble((f"{datetime.now():%H:%M:%S} ", "dim"), text)
        self._printer.submit(out.print, line, soft_wrap=True)


def _new_state(event: AlertEvent) -> str | None:
    alert = event.alert
    if event.change == "acknowledged":
        return f"acknowledged{wording.by(alert.acknowledged_by)}"
    if event.change == "silenced":
        until = wording.local_time(alert.silenced_until_ms or 0, None)
        return f"silenced{wording.by(alert.silenced_by)} until {until}"
    return "resolved" if event.change == "resolved" else None


@contextmanager
def _screen() -> Iterator[_Screen]:
    log = logging.getLogger("ecgpatch")
    with ThreadPoolExecutor(1, "terminal") as printer:
        screen = _Screen(printer)
        log.setLevel(logging.INFO)
        log.addHandler(screen)
        log.propagate = False  # a library's handler would print names as they are
        try:
            yield screen
        finally:
            log.removeHandler(screen)
            log.propagate = True
