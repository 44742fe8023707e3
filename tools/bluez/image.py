"""What the guest boots: Debian's kernel, and an initial file system that mounts this machine's."""

import platform
import shutil
import subprocess
from pathlib import Path

_PACKAGES = {
    "qemu-system-x86": "/usr/bin/qemu-system-x86_64",
    "bluez": "/usr/libexec/bluetooth/bluetoothd",
    "dbus": "/usr/share/dbus-1/system.conf",
    "busybox-static": "/usr/share/doc/busybox-static",
    "kmod": "/sbin/depmod",
}
_MODULES = (
    *("virtio_pci", "virtio_console", "9pnet_virtio", "9p"),
    *("jitterentropy_rng", "sha512_generic", "ctr", "drbg", "cmac", "ecb"),  # for pairing
    "hci_uart",
)
# The guest sees this machine's files, cannot change them, and keeps its own in memory.
_INIT = """#!/busybox sh
for module in /modules/*; do /busybox insmod $module; done
/busybox mount -t 9p -o ro,trans=virtio,msize=512000,cache=loose root /root
/busybox mount -t devtmpfs dev /root/dev
exec /busybox chroot /root /bin/sh -c '
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t tmpfs run /run
mount -t tmpfs state /var/lib
mkdir /run/dbus /run/out /var/lib/bluetooth
mount -t 9p -o trans=virtio out /run/out
dbus-daemon --system
until port=$(grep -l shell /sys/class/virtio-ports/*/name); do sleep 0.1; done
exec sh <>/dev/$(basename $(dirname $port)) >&0'
"""


class UnavailableError(Exception):
    """The check cannot be made on this machine."""


def build(folder: Path) -> tuple[Path, Path]:
    """The kernel, which is fetched once, and the initial file system."""
    if platform.machine() != "x86_64" or not shutil.which("apt-get"):
        raise UnavailableError("it needs Debian on x86-64")
    if lacking := [name for name, path in _PACKAGES.items() if not Path(path).exists()]:
        raise UnavailableError(f"packages are missing; run: sudo apt install {' '.join(lacking)}")
    unpacked = folder / "kernel"
    if not unpacked.exists():
        _fetch_kernel(unpacked)
    return next(unpacked.glob("boot/vmlinuz-*")), _initramfs(unpacked, folder / "initramfs")


def _fetch_kernel(unpacked: Path) -> None:
    partial = _empty(unpacked.with_suffix(".partial"))
    _, _, needs = _run("apt-cache", "depends", "linux-image-amd64").partition("Depends:")
    if not needs:
        raise UnavailableError("apt does not know linux-image-amd64; run: sudo apt update")
    _run("apt-get", "download", needs.split()[0], cwd=partial)
    (package,) = partial.glob("*.deb")
    _run("dpkg-deb", "--extract", package, partial)
    package.unlink()
    if not (partial / "lib").exists():
        (partial / "lib").symlink_to("usr/lib")
    _run("/sbin/depmod", "--basedir", partial, _release(partial))
    partial.rename(unpacked)


def _initramfs(unpacked: Path, tree: Path) -> Path:
    _empty(tree)
    (tree / "root").mkdir()
    (tree / "modules").mkdir()
    shutil.copy("/bin/busybox", tree)
    (tree / "init").write_text(_INIT)
    (tree / "init").chmod(0o755)
    where = ("--dirname", unpacked, "--set-version", _release(unpacked), "--config", "/dev/null")
    plan = _run("/sbin/modprobe", *where, "--show-depends", "--all", *_MODULES).splitlines()
    in_order = dict.fromkeys(Path(line[7:].strip()) for line in plan if line.startswith("insmod "))
    for number, module in enumerate(in_order):
        shutil.copy(module, tree / "modules" / f"{number:02}-{module.name}")
    _run("sh", "-c", "find . | busybox cpio -o -H newc > ../initramfs.cpio", cwd=tree)
    return tree.with_suffix(".cpio")


def _release(unpacked: Path) -> str:
    return next(unpacked.glob("lib/modules/*")).name


def _empty(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def _run(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    if done.returncode:
        raise UnavailableError(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout
