"""``ecgpatch monitor --test-notifiers``"""

import asyncio
from functools import partial
from uuid import uuid4

from ecgpatch.alerts import threads
from ecgpatch.cli.terminal import out, plain
from ecgpatch.errors import InputError
from ecgpatch.monitor.settings import NotifierSettings, Settings

_BODY = "This is a test of the monitor's messages. It is not about any wearer."


def try_notifiers(settings: Settings) -> bool:
    """Returns whether every one took its message."""
    if not settings.notifiers:
        raise InputError("--test-notifiers needs [[notifiers]] in the settings")

    async def try_all() -> list[bool]:
        return await asyncio.gather(*map(_try, settings.notifiers))

    return all(asyncio.run(try_all()))


async def _try(own: NotifierSettings) -> bool:
    """It goes as a high alert would, so that a phone rings as it would then."""
    send = partial(own.notifier().send, plain(f"TEST: {own.name}"), _BODY, "high", uuid4().hex)
    error = await threads.attempt(send)
    out.print(plain(f"{own.name}: {f'FAILED, {error}' if error else 'delivered'}"), soft_wrap=True)
    return error is None
