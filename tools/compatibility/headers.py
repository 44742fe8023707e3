"""What ``native/include`` declares, as the C compiler and pycparser see it."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pycparser import CParser, c_ast, c_generator  # type: ignore[import-untyped]

from tools.compatibility.facts import EXISTS, Facts, Rule
from tools.compatibility.product import include_folder

# pycparser cannot read the system's headers, and needs only to know which names are types.
_STANDARD_TYPES = ["bool", "size_t", "ptrdiff_t", "uintptr_t"]
_STANDARD_TYPES += [f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_STANDARD_HEADERS = ("stdbool.h", "stddef.h", "stdint.h", "limits.h")
_LAST_PUBLIC_FIELD = "the rest is private"
_OPAQUE = "ecgp_t"
_FILLED_BY_NAME = "ecgp_config_t"  # A new setting may come anywhere among its fields.


def headers() -> Facts:
    """Describe each header alone, so that including it goes on giving the same names."""
    facts: Facts = {}
    for path in sorted(include_folder().rglob("*.h")):
        header = path.relative_to(include_folder()).as_posix()
        facts[header] = EXISTS
        facts |= {f"{header} {name}": fact for name, fact in _declared(header).items()}
    return facts


def core_ranges() -> dict[str, list[int]]:
    """Each setting's minimum and maximum, as a program that expands the table sees them."""
    lines = _output(
        "ecgpatch.h",
        '#define X(name, initial, low, high) printf(#name " %ld %ld\\n", 0L + low, 0L + high);'
        "\nECGP_SETTINGS(X)",
    )
    return {name: [int(low), int(high)] for name, low, high in map(str.split, lines)}


def core_settings() -> Facts:
    return {f"core setting {name}": (Rule.RANGE, limits) for name, limits in core_ranges().items()}


def _declared(header: str) -> Facts:
    facts: Facts = {}
    for name, parameters in re.findall(r"#define (ECGP_\w+)(\(.*?\))?", _preprocess(header, "-dM")):
        facts[name] = (
            Rule.EQUALS,
            f"a macro with {len(re.findall(r'[^(,)]+', parameters))} arguments",
        )
    prelude = "".join(f"typedef int {name};" for name in _STANDARD_TYPES)
    enumerators: list[str] = []
    for node in CParser().parse(f"{prelude}\n{_preprocess(header)}").ext[len(_STANDARD_TYPES) :]:
        node = node.decl if isinstance(node, c_ast.FuncDef) else node
        body = node.type.type if isinstance(node.type, c_ast.TypeDecl) else node.type
        name = node.name or body.name
        if isinstance(body, c_ast.Enum) and body.values:
            facts[name or "an unnamed enum"] = (Rule.EQUALS, "an enum")
            enumerators += [each.name for each in body.values.enumerators]
        elif isinstance(body, c_ast.Struct | c_ast.Union) and body.decls:
            fields = {} if name == _OPAQUE else dict(_public_fields(body))
            facts[name] = EXISTS if name == _FILLED_BY_NAME else (Rule.ORDER, list(fields))
            facts |= {f"{name}.{field}": (Rule.EQUALS, type_) for field, type_ in fields.items()}
        else:
            facts[name] = (Rule.EQUALS, _type(node))
    lines = _output(header, "".join(f'printf("%d\\n", (int){name});' for name in enumerators))
    return facts | {name: (Rule.EQUALS, int(n)) for name, n in zip(enumerators, lines, strict=True)}


def _public_fields(struct: Any) -> Iterator[tuple[str, str]]:  # noqa: ANN401
    for field in struct.decls:
        yield field.name, _type(field)
        if (
            _LAST_PUBLIC_FIELD
            in Path(field.coord.file).read_text().split("\n")[field.coord.line - 1]
        ):
            return


def _type(declaration: Any) -> str:  # noqa: ANN401
    """A declaration as C, without its name, its parameters' names or the lengths of arrays."""

    def strip(node: Any) -> None:  # noqa: ANN401
        if isinstance(node, c_ast.TypeDecl):
            node.declname = None
        elif isinstance(node, c_ast.ArrayDecl):
            node.dim = None
        for child in node:
            strip(child)

    strip(declaration)
    return str(c_generator.CGenerator().visit(c_ast.Typename(None, [], None, declaration.type)))


def _preprocess(header: str, *flags: str) -> str:
    with TemporaryDirectory() as empty:
        for name in _STANDARD_HEADERS:
            (Path(empty) / name).touch()
        return _compile(f'#include "{header}"\n', "-E", "-nostdinc", f"-I{empty}", *flags)


def _output(header: str, statements: str) -> list[str]:
    """Compile and run statements that use a header, and return the lines that they print."""
    source = f'#include "{header}"\n#include <stdio.h>\nint main(void) {{\n{statements}\n}}\n'
    with TemporaryDirectory() as folder:
        _compile(source, "-o", f"{folder}/program")
        return subprocess.check_output(f"{folder}/program", text=True).splitlines()


def _compile(source: str, *flags: str) -> str:
    compiler = shlex.split(os.environ.get("CC", "cc"))
    arguments = [*compiler, "-std=c99", f"-I{include_folder()}", *flags, "-xc", "-"]
    done = subprocess.run(arguments, input=source, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"a program that uses the headers does not compile:\n{done.stderr}")
    return done.stdout
