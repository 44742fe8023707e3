"""Check that the working tree keeps what each release promised.

The exit status is 1 if a promise is broken, and 2 if the check could not be made.
"""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.compatibility.probe import PARTS
from tools.compatibility.versions import ROOT, CheckError, Version, compare

RELEASES = ("9a8ebd9aceaa0e7af4a50817a48b2965cabddbf5",)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.compatibility", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parts = parser.parse_args(arguments).parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    try:
        kept = [_check(commit, parts) for commit in RELEASES]
    except CheckError as error:
        print(f"Compatibility could not be checked: {error}", file=sys.stderr)
        return 2
    return 0 if all(kept) else 1


def _check(commit: str, parts: Sequence[str]) -> bool:
    release = Version.of_release(commit, ROOT, ROOT / "build" / "compatibility")
    with TemporaryDirectory(prefix="ecgpatch-") as scratch, ThreadPoolExecutor() as threads:
        written = Path(scratch, "written")
        release.write(written, parts)
        versions = (release, Version.of_tree(ROOT))
        released, current = threads.map(lambda each: each.describe(written, parts), versions)
    problems = list(compare(released, current))
    if problems:
        print(f"The working tree breaks release {commit[:7]}:", *problems, sep="\n")
    else:
        counts = ", ".join(f"{part} {len(facts)}" for part, facts in released.items())
        print(f"The working tree keeps release {commit[:7]}. Facts compared: {counts}.")
    return not problems


if __name__ == "__main__":
    sys.exit(main())
