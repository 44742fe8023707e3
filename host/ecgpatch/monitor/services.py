"""What the parts of a running monitor share."""

from collections.abc import Iterator
from dataclasses import dataclass

from ecgpatch.alerts.manager import AlertManager
from ecgpatch.monitor.clock import Clock
from ecgpatch.monitor.store_worker import StoreWorker


@dataclass(frozen=True, slots=True)
class Services:
    store: StoreWorker
    alerts: AlertManager
    clock: Clock
    boot_ids: Iterator[int]
