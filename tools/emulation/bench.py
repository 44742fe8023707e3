"""Count the core's instructions under QEMU, and fail if it is over a budget.

The last line is JSON, of the first target. Its instructions a second are those at 75 beats a
minute; its longest call and stack are the worst of all the cases.
"""

import argparse
import json
import sys
from pathlib import Path

from ecgpatch.core.engine import SETTINGS
from tools.emulation import cases, profile
from tools.emulation.emulator import Input, Run, run
from tools.emulation.firmware import CORTEX_M4, RV32, TARGETS, EmulationError, Firmware, build

# For the Cortex-M4, from docs/design.md.
BUDGETS = {
    "instructions_per_ecg_second": 300_000,
    "longest_call_instructions": 320_000,
    "state_bytes": 32 * 1024,
    "stack_bytes": 1536,
    "code_bytes": 44 * 1024,
}
_HOUR_S = 3600
_HARD_CASE_S = 900  # at 220 a minute, three times what fills the PD2i window
_STRIP_S = 20
_ALL_RECUR = (1 << 30).to_bytes(4, "little")


def over_budget(figures: dict[str, int]) -> list[str]:
    return [
        f"{name} is {figures[name]:,}, over its budget of {budget:,}"
        for name, budget in BUDGETS.items()
        if figures[name] > budget
    ]


def measure(firmware: Firmware, duration_s: int, functions: int, hard: bool) -> dict[str, int]:
    """Print one target's tables, and return its figures."""
    samples = cases.USUAL.samples(duration_s)
    usual = run(firmware, samples)
    per_second = round(usual.instructions / duration_s)
    symbols, hits = firmware.symbols(), run(firmware, samples, sampled=True).profile

    print(f"{firmware.target.name}: {duration_s} s of synthetic ECG at 75 a minute")
    _print_costs("stage", profile.by_stage(symbols, hits), per_second)
    _print_row("all", per_second, usual.code_bytes)
    if functions:
        _print_costs("function", profile.by_function(symbols, hits)[:functions], per_second)

    print()
    _print_row("case", "instructions/s", "longest call", "stack bytes")
    runs = [_reported(cases.USUAL.name, usual, duration_s)]
    if hard:
        runs += _hard_runs(firmware, min(duration_s, _HARD_CASE_S))
    print()
    return {
        "instructions_per_ecg_second": per_second,
        "longest_call_instructions": max(each.longest_call_instructions for each in runs),
        "state_bytes": usual.state_bytes,
        "stack_bytes": max(each.stack_bytes for each in runs),
        "code_bytes": usual.code_bytes,
    }


def _hard_runs(firmware: Firmware, duration_s: int) -> list[Run]:
    runs = [
        _reported(case.name, run(firmware, case.samples(duration_s), case.settings), duration_s)
        for case in cases.HARD
    ]
    strip = run(firmware, cases.USUAL.samples(_STRIP_S)[::2], kind=Input.STRIP)
    if strip.records != _ALL_RECUR:
        raise EmulationError("not every point of the worst strip recurred")
    return [*runs, _reported("RQA alone, all recur", strip, SETTINGS["rqa_period_s"].default)]


def _reported(name: str, done: Run, duration_s: int) -> Run:
    per_second = round(done.instructions / duration_s)
    _print_row(name, per_second, done.longest_call_instructions, done.stack_bytes)
    return done


def _print_costs(heading: str, costs: list[profile.Cost], per_second: int) -> None:
    print()
    _print_row(heading, "instructions/s", "code bytes")
    for cost in costs:
        _print_row(cost.name, round(cost.share * per_second), cost.code_bytes)


def _print_row(name: str, *cells: int | str) -> None:
    texts = (cell if isinstance(cell, str) else f"{cell:,}" for cell in cells)
    print(f"  {name:<32}" + "".join(f"{text:>16}" for text in texts), flush=True)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=_HOUR_S, help="of ECG; an hour by default")
    parser.add_argument("--target", action="append", choices=TARGETS, help="may be repeated")
    parser.add_argument("--functions", type=int, default=0, help="list this many, costliest first")
    parser.add_argument("--usual-only", action="store_true", help="leave out the hard cases")
    parser.add_argument("--build", type=Path, default=Path("build/emulation"), help="a folder")
    options = parser.parse_args(arguments)
    if options.seconds < _STRIP_S:
        parser.error(f"--seconds must be at least {_STRIP_S}")

    try:
        figures = {
            name: measure(
                build(TARGETS[name], options.build),
                options.seconds,
                options.functions,
                not options.usual_only,
            )
            for name in options.target or (CORTEX_M4.name, RV32.name)
        }
    except EmulationError as error:
        print(error, file=sys.stderr)
        return 2
    broken = over_budget(figures[CORTEX_M4.name]) if CORTEX_M4.name in figures else []
    for sentence in broken:
        print(sentence, file=sys.stderr)
    print(json.dumps(next(iter(figures.values()))))
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
