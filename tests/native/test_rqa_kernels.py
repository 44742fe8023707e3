"""The host's vector kernels for RQA give the bytes of the portable C, on every processor."""

import itertools
import platform
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.host.reference.series import strip_mv
from tools.bench.rqa_kernels import AARCH64, ARMV7, Machine, build, case

RESULT_BYTES = 24
# An instruction of the comparing loop and one of the counting loop. No portable build has either.
NEON_64, NEON_32, AVX2 = {"sqxtn", "uaddlp"}, {"vqmovn.s32", "vpaddl.u8"}, {"vpackssdw", "vpsadbw"}


def strip_uv():
    return np.rint(1000 * strip_mv())


def shapes(rng, count):
    """Each from 0 to 1."""
    ecg = np.resize(strip_mv(), count)
    yield (ecg - ecg.min()) / np.ptp(ecg)
    yield rng.uniform(0, 1, count)
    yield (1 + np.sin(np.cumsum(rng.normal(0, 0.1, count)))) / 2
    yield rng.integers(0, 2, count) * 1.0
    yield np.arange(count) % 2 * 1.0
    yield (np.arange(count) % 97 == 0) * 1.0  # long lines, that end anywhere in a word


def make_cases():
    rng = np.random.default_rng(0)
    yield case(strip_uv(), 0.3 * strip_uv().std())
    yield case(strip_mv(), 0.3 * strip_mv().std())
    yield case(np.zeros(2200), 1)  # a line through more than one batch of words
    yield case(rng.integers(0, 2, 2200) * 1.0, 1, 1, 1)  # more lines than 16 bits count
    # An outlier makes the screen's units coarse, so that many pairs lie at each of its bounds.
    for outlier, dim in itertools.product(np.geomspace(100, 1e5, 12), (1, 4, 5)):
        yield case(np.append(rng.uniform(0, 1, 300), outlier), 0.5, dim)
    yield case(np.rint(strip_uv()[:400] / 5) * 0.005, 0.05)  # rounding decides the ties
    yield case(strip_mv()[:400], 1e60)
    yield case(np.resize(strip_mv(), 14_040), 30, 14_000, 1)  # a margin that does not fit
    # The integer kernel takes a range of up to 16,383, and at that a dimension of up to 8.
    for top, (dim, delay) in itertools.product(
        (3, 3000, 16_383, 16_384, 65_535, 0.7), ((4, 2), (1, 1), (3, 5), (8, 1), (9, 2))
    ):
        for shape in shapes(rng, rng.integers(250, 400)):
            samples = np.rint(top * shape) - (top + 1) // 2 if top > 1 else top * shape
            radius = min(top * rng.choice([0.01, 0.1, 0.5, 1, 2, 3]), 65_535)
            yield case(samples, radius, dim, delay, rng.integers(2, 5), rng.choice([1, 2, 40]))


@pytest.fixture(scope="module")
def cases():
    return list(make_cases())


def results(command, cases):
    output = subprocess.check_output(command, input=b"".join(cases))
    assert len(output) == RESULT_BYTES * len(cases)
    return [output[at : at + RESULT_BYTES] for at in range(0, len(output), RESULT_BYTES)]


@pytest.fixture(scope="module")
def portable(tool, cases, tmp_path_factory):
    program = build([tool("cc")], tmp_path_factory.mktemp("rqa") / "portable", "-DECGP_PORTABLE")
    return results([program], cases)


@pytest.fixture
def emulate(tool, cases, tmp_path):
    """Gives the results, and QEMU's listing of the code that ran for integers and for floats."""

    def run(machine):
        compiler = tool(machine.compiler[0])
        tool(machine.qemu[0])
        library = subprocess.check_output([compiler, "-print-file-name=libc.a"], text=True)
        if not Path(library).is_absolute():  # a package of its own, so it may be missing alone
            tool(f"the C library for {machine.compiler[0]}")
        program, log = build(machine.compiler, tmp_path / "rqa", "-static"), tmp_path / "log"
        listings = []
        for strip in strip_uv()[:400], strip_mv()[:400]:
            results([*machine.qemu, "-d", "in_asm", "-D", log, program], [case(strip, strip.std())])
            listings.append(set(log.read_text().split()))
        return results([*machine.qemu, program], cases), listings

    return run


@pytest.mark.parametrize(
    ("machine", "neon"), [(AARCH64, NEON_64), (ARMV7, NEON_32)], ids=["aarch64", "armv7"]
)
def test_neon_runs_and_gives_the_same_bytes(machine, neon, emulate, portable):
    found, listings = emulate(machine)
    assert [neon & ran for ran in listings] == [neon, neon]
    assert found == portable


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the compiler is not for x86-64")
@pytest.mark.parametrize(("cpu", "used"), [("max", AVX2), ("Nehalem", set())], ids=["new", "old"])
def test_x86_uses_avx2_only_if_the_processor_has_it(cpu, used, emulate, portable):
    found, listings = emulate(Machine(("cc",), ("qemu-x86_64", "-cpu", cpu)))
    assert [AVX2 & ran for ran in listings] == [used, used]
    assert found == portable


def test_this_machines_kernels_stay_within_their_arrays(tool, cases, portable, tmp_path):
    flags = "-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"
    assert results([build([tool("cc")], tmp_path / "rqa", *flags)], cases) == portable
