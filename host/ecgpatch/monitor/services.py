"""What the parts of a running monitor share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ecgpatch.alerts.manager import AlertManager
from ecgpatch.monitor.store_worker import StoreWorker


@dataclass(frozen=True, slots=True)
class Services:
    store: StoreWorker
    alerts: AlertManager
    now_ms: Callable[[], int]
    """Since the Unix epoch."""
    boot_ids: Iterator[int]
