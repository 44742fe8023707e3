"""``make check-bluez``. It exits with 1 if a step fails, and with 2 if the check cannot be made."""

import argparse
import asyncio
import shlex
import shutil
import sys
from pathlib import Path

from ecgpatch.sim import Air
from tools.bluez import image
from tools.bluez.guest import booted
from tools.bluez.host import FailedError, Host
from tools.bluez.scenarios import SCENARIOS

_FOLDER = Path(__file__).parents[2] / "build" / "bluez"
_ADAPTERS = ("00:00:5E:00:53:01", "00:00:5E:00:53:02")  # from the range kept for documentation
_ENVIRONMENT = "HOME=/run TMPDIR=/run PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1 COLUMNS=200"


async def check(names: list[str], command: list[str], *, kvm: bool) -> bool:
    boot, out = image.build(_FOLDER), _FOLDER / "logs"
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir()
    air = Air()
    dongles = [air.dongle(address) for address in _ADAPTERS]
    passed = True
    async with booted(boot, out, dongles, kvm=kvm) as guest:
        host = Host(guest, out, dongles, command)
        await host.shell(f"export {_ENVIRONMENT}; cd /run")
        linux = await host.shell("uname -r")
        bluez = await host.shell("/usr/libexec/bluetooth/bluetoothd --version")
        print(f"Linux {linux} and BlueZ {bluez}, in QEMU with {guest.accelerator}", flush=True)
        for name in names:
            await host.reset(name)
            try:
                await SCENARIOS[name](host, air)
            except* FailedError as failures:
                passed = False
                print(f"{'':14}{failures.exceptions[0]}", flush=True)
    print(f"{'Passed' if passed else 'Failed'}. The logs are in {out}")
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.bluez", description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=f"some of: {', '.join(SCENARIOS)}")
    parser.add_argument("--no-kvm", action="store_true", help="emulate the processor")
    parser.add_argument(
        "--command",
        type=shlex.split,
        default=[sys.executable, "-m", "ecgpatch"],
        help="another installation's ecgpatch, by its full path",
    )
    given = parser.parse_args()
    if unknown := [name for name in given.scenarios if name not in SCENARIOS]:
        parser.error(f"there is no scenario {unknown[0]!r}")
    try:
        names = given.scenarios or list(SCENARIOS)
        return 0 if asyncio.run(check(names, given.command, kvm=not given.no_kvm)) else 1
    except image.UnavailableError as error:
        print(f"The check cannot be made: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
