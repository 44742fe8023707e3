"""How a probe reaches the version of the product that is on its path.

The same probe runs on every release and on the working tree, so it imports the product by name at
run time. It uses commands and public names, and the few internal names that are listed here.
"""

import dataclasses
import io
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any
from unittest import mock

import numpy as np
from pydantic import BaseModel, SecretStr

# When one of these moves, add its new place and keep the old one, which a release still needs.
_INTERNAL = {
    "app": ["ecgpatch.cli:app"],
    "main": ["ecgpatch.cli:main"],
    "store writer": ["ecgpatch.store.writer:Writer"],
    "monitor settings": ["ecgpatch.monitor.settings"],
    "saved cohort": ["ecgpatch.cohort.saved"],
    "folder": ["ecgpatch_device.folder:Folder"],
    "journal": ["ecgpatch_device.journal:Journal"],
    "bonds": ["ecgpatch_device.bonds:Bonds"],
    "patch settings": ["ecgpatch_device.settings"],
    "wiring": ["ecgpatch_device.wiring:Wiring"],
}
INCLUDE_VARIABLE = "ECGPATCH_INCLUDE"


def public(module: str) -> Any:  # noqa: ANN401
    return import_module(f"ecgpatch.{module}")


def internal(role: str) -> Any:  # noqa: ANN401
    failure = None
    for name in _INTERNAL[role]:
        try:
            return resolve_name(name)
        except (ImportError, AttributeError) as error:
            failure = error
    raise LookupError(f"{role!r} has moved; give its new place in {__file__}") from failure


def include_folder() -> Path:
    return Path(os.environ[INCLUDE_VARIABLE])


def command(*arguments: object) -> str:
    """Run ``ecgpatch`` in this process, which saves its imports, and return what it printed."""
    words = ["ecgpatch", *map(str, arguments)]
    out, err = io.StringIO(), io.StringIO()
    with mock.patch.object(sys, "argv", words), redirect_stdout(out), redirect_stderr(err):
        try:
            internal("main")()
        except SystemExit as end:
            if end.code:
                raise RuntimeError(f"`{' '.join(words)}` failed: {err.getvalue()}") from None
    return out.getvalue()


@contextmanager
def without_drawing() -> Iterator[None]:
    """Leave a report's figures blank. They are not compared, and take most of a short run."""
    with mock.patch("matplotlib.figure.Figure.savefig"):
        yield


def contents(value: object) -> object:
    """Turn what the product has read into plain JSON, with every public field."""
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        value = {name: getattr(value, name) for name in names if not name.startswith("_")}
    if isinstance(value, Mapping | BaseModel):
        return {key: contents(item) for key, item in dict(value).items()}
    if isinstance(value, list | tuple):
        return [contents(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, bytes | bytearray | memoryview):
        return value.hex()
    return value.get_secret_value() if isinstance(value, SecretStr) else value
