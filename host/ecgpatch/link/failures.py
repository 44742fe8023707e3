"""Turns the errors of bleak and the system into ours, with advice."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakDBusError,
    BleakError,
    BleakGATTProtocolError,
)

from ecgpatch.link.adapters import NO_ADAPTER, SWITCHED_OFF
from ecgpatch.link.model import LinkError, RadioError

# EOFError is how a lost connection to D-Bus shows.
FAILURES = (BleakError, OSError, EOFError)

_ANSWER_TIMEOUT_S = 25.0  # what other clients of D-Bus allow; bleak itself would wait for ever
_Reason = BleakBluetoothNotAvailableReason
_NO_SERVICE = (
    "the Bluetooth service cannot be reached; on Linux, install BlueZ"
    " and run `sudo systemctl start bluetooth`"
)
_NO_ANSWER = (
    "the Bluetooth service does not answer; on Linux, run `sudo systemctl restart bluetooth`"
)
_DENIED = (
    "this program may not use Bluetooth; allow it in the system's privacy settings"
    " (on Linux, join the `bluetooth` group)"
)
_ADVICE = {
    _Reason.NO_BLUETOOTH: NO_ADAPTER,
    _Reason.NO_BLE_CENTRAL_ROLE: NO_ADAPTER,
    _Reason.POWERED_OFF: SWITCHED_OFF,
    _Reason.DENIED_BY_USER: _DENIED,
    _Reason.DENIED_BY_SYSTEM: _DENIED,
    _Reason.DENIED_BY_UNKNOWN: _DENIED,
    "org.bluez.Error.NotReady": SWITCHED_OFF,
    "org.freedesktop.DBus.Error.AccessDenied": _DENIED,
}


def reason(error: BaseException) -> str:
    text = error.args[-1] if isinstance(error, BleakGATTProtocolError) else error
    return str(text).strip() or "no answer"


@contextmanager
def link_errors(address: str, failures: tuple[type[Exception], ...] = FAILURES) -> Iterator[None]:
    try:
        yield
    except failures as error:
        raise LinkError(f"the link to {address} failed: {reason(error)}") from error


@asynccontextmanager
async def radio_errors() -> AsyncIterator[None]:
    """Around a request to the system's Bluetooth service."""
    try:
        async with asyncio.timeout(_ANSWER_TIMEOUT_S):
            yield
    except BleakBluetoothNotAvailableError as error:
        raise RadioError(_ADVICE.get(error.reason, error.args[0])) from error
    except BleakDBusError as error:
        raise RadioError(_ADVICE.get(error.dbus_error, f"{_NO_SERVICE} ({error})")) from error
    except BleakError as error:
        raise RadioError(f"Bluetooth is not usable: {error}") from error
    except TimeoutError as error:
        raise RadioError(_NO_ANSWER) from error
    except (OSError, EOFError) as error:
        raise RadioError(_NO_SERVICE) from error
