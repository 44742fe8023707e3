"""The cffi recipe for ``ecgpatch.core._native``.

Each ``*.cdef`` here declares what Python may call, and each ``*.h`` here is included for it.
"""

import sys
from pathlib import Path

from cffi import FFI

NATIVE = Path("native")
GLUE = NATIVE / "python"

builder = FFI()
for declarations in sorted(GLUE.glob("*.cdef")):
    builder.cdef(declarations.read_text())
builder.set_source(
    "ecgpatch.core._native",
    "".join(f'#include "{header.name}"\n' for header in sorted(GLUE.glob("*.h"))),
    sources=[str(path) for path in sorted([*NATIVE.glob("src/**/*.c"), *GLUE.glob("*.c")])],
    depends=[str(path) for path in sorted(NATIVE.glob("**/*.h"))],
    include_dirs=[str(NATIVE / "include"), str(NATIVE / "src"), str(GLUE)],
    # A fused multiply-add rounds differently, and only some processors have one.
    extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-ffp-contract=off"],
)
