"""An alert manager on a clock that a test moves."""

from types import SimpleNamespace

from ecgpatch.alerts.manager import AlertManager
from ecgpatch.alerts.model import Alert, Cleared
from ecgpatch.alerts.tracked import Timing
from ecgpatch.store.model import Response

ADA, BO = SimpleNamespace(id=1, name="Ada"), SimpleNamespace(id=2, name="Bo")
_EVENTS = ("pause", "vt_run")


class Desk:
    def __init__(self, **escalations_ms):
        self.now_s = self.step_s = 0
        self.events = []
        self.responses = []
        self.alerts = {}
        self._timing = Timing(
            repeat_ms=60_000,
            quiet_ms=900_000,
            high_acknowledgement_ms=120_000,
            acknowledgement_ms=1_800_000,
            escalations_ms=escalations_ms,
        )
        self.restart()

    def restart(self):
        self.manager = AlertManager(max(self.alerts, default=0), self._timing, self, self._note)
        for alert in self.alerts.values():
            self.manager.inherit(alert, [r for r in self.responses if r.alert_id == alert.id])

    def now_ms(self):
        return 1000 * (self.now_s + self.step_s)

    def steady_ms(self):
        return 1000 * self.now_s

    @property
    def calls(self):
        """The second, id and count of each."""
        return [
            (s, event.alert.id, event.alert.count) for s, event in self.events if event.notifies
        ]

    def times_of(self, change):
        return [s for s, event in self.events if event.change == change]

    def apply(self, change, owner=ADA):
        self.manager.apply(owner, change, "boot", lambda ms: ms + 1000 * self.step_s)

    def begin(self, kind, priority, owner=ADA, **evidence):
        alert = Alert(
            kind=kind,
            priority=priority,
            category="physiological",
            message=kind,
            time_ms=self.steady_ms(),
            onset_ms=self.steady_ms(),
            evidence=evidence,
            lasting=kind not in _EVENTS,
        )
        self.apply(alert, owner)

    def end(self, kind, owner=ADA):
        self.apply(Cleared(kind, self.steady_ms()), owner)

    def answer(self, alert, minutes=None):
        """Acknowledge or silence an alert, given as it was seen or by its id."""
        seen = self.alerts[alert] if isinstance(alert, int) else alert
        self.responses.append(Response.to(seen, self.now_ms(), "Cy", minutes))
        return self.manager.respond(self.responses[-1])

    def wait(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            self.manager.tick()

    def _note(self, event):
        self.alerts[event.alert.id] = event.alert
        self.events.append((self.now_s, event))
