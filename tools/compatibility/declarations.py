"""What the host declares: its commands, its Python names and the monitor's settings."""

import ast
import dataclasses
import inspect
import textwrap
import types
import typing
from collections.abc import Callable, Iterator
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

from tools.compatibility.facts import ANYTHING, EXISTS, Facts, Rule
from tools.compatibility.product import internal, public

_Parameter = inspect.Parameter
_SPECIAL_METHODS = {
    f"__{name}__"
    for name in ("call", "enter", "exit", "aenter", "aexit", "iter", "len", "getitem", "add")
}


def commands() -> Facts:
    return _command("ecgpatch", typer.main.get_command(internal("app")))


def _command(name: str, command: Any) -> Facts:  # noqa: ANN401
    facts: Facts = {name: EXISTS}
    hints = typing.get_type_hints(command.callback) if command.callback else {}
    required, positions = [], 0
    for parameter in command.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            positions += 1
            spellings = [f"argument {positions}"]
        required += spellings if parameter.required else []
        values = _values(hints[parameter.name])
        limits = getattr(parameter, "type", parameter)  # Typer has kept them in both places
        for spelling in spellings:
            flag = f"{name} {spelling}"
            facts[flag] = (
                Rule.ACCEPTS,
                ["repetition"] * (parameter.multiple or parameter.nargs < 0),
            )
            facts[f"{flag} (takes a value)"] = (Rule.EQUALS, not getattr(parameter, "is_flag", 0))
            facts[f"{flag} (values)"] = (Rule.ACCEPTS, values)
            facts[f"{flag} (range)"] = (
                Rule.RANGE,
                [getattr(limits, n, None) for n in ("min", "max")],
            )
            facts[f"{flag} (default)"] = (Rule.EQUALS, _literal(parameter.default))
    facts[f"{name} (required)"] = (Rule.REQUIRES, required)
    for word, subcommand in getattr(command, "commands", {}).items():
        facts |= _command(f"{name} {word}", subcommand)
    return facts


def _values(hint: object) -> list[str]:
    """The values that a flag of this type accepts."""
    if typing.get_origin(hint) is typing.Literal:
        return [str(choice) for choice in typing.get_args(hint)]
    if parts := typing.get_args(hint):
        return [value for part in parts if part is not types.NoneType for value in _values(part)]
    if isinstance(hint, type) and issubclass(hint, Enum):
        return [str(member.value) for member in hint]
    if hint is float:
        return ["int", "float"]
    return [ANYTHING if hint in (str, Path) else getattr(hint, "__name__", str(hint))]


def _literal(value: object) -> object:
    """A default that is a number or text. Any other is None, and is not compared."""
    value = value.value if isinstance(value, Enum) else value
    value = str(value) if isinstance(value, Path) else value
    return value if isinstance(value, int | float | str) else None


def python() -> Facts:
    """Describe the names as they are at run time, since some are imported only on first use."""
    root = Path(import_module("ecgpatch").__path__[0])
    facts: Facts = {}
    for path in sorted(root.rglob("__init__.py")):
        module = import_module(".".join(path.parent.relative_to(root.parent).parts))
        for name in getattr(module, "__all__", ()):
            facts |= _object(f"{module.__name__}:{name}", getattr(module, name))
    synthetic = public("synthetic")
    for name, value in vars(synthetic).items():
        own = getattr(value, "__module__", "").startswith(synthetic.__name__)
        if own and not name.startswith("_"):
            facts |= _object(f"{synthetic.__name__}:{name}", value)
    return facts


def _object(name: str, value: object) -> Facts:
    if inspect.isclass(value):
        bases = [base.__name__ for base in value.__mro__[1:] if _is_public_base(base)]
        made = {} if issubclass(value, Enum | BaseException) else _signature(name, value)
        return {name: (Rule.ACCEPTS, bases)} | made | _members(name, value)
    if not inspect.isroutine(value):
        return {name: _constant(value)}
    facts: Facts = {name: EXISTS} | _signature(name, value)
    result = inspect.signature(value).return_annotation
    if inspect.isclass(result) and _is_ours(result) and not _is_exported(result):
        facts |= _members(f"{name}()", result)
    return facts


def _constant(value: object) -> tuple[Rule, object]:
    """A number must stay. Text, such as the letters of the labels, may grow at its end."""
    if typing.get_origin(value) is typing.Literal:
        return Rule.ACCEPTS, _values(value)
    return Rule.ORDER if isinstance(value, str) else Rule.EQUALS, _literal(value)


def _is_ours(class_: type) -> bool:
    return class_.__module__.startswith("ecgpatch")


def _is_exported(class_: type) -> bool:
    """Whether the package that a class lies in, or one above it, has it in ``__all__``."""
    parts = class_.__module__.split(".")
    packages = (import_module(".".join(parts[: n + 1])) for n in range(len(parts)))
    return any(class_.__name__ in getattr(package, "__all__", ()) for package in packages)


def _is_public_base(base: type) -> bool:
    return _is_exported(base) if _is_ours(base) else base.__module__ == "builtins"


def _members(name: str, class_: type) -> Facts:
    facts: Facts = {}
    for member in sorted(set(_member_names(class_))):
        if member.startswith("_") and member not in _SPECIAL_METHODS:
            continue
        value = getattr(class_, member, None)
        is_method = inspect.isfunction(value) or inspect.ismethod(value)
        facts[f"{name}.{member}"] = (Rule.EQUALS, "a method" if is_method else "an attribute")
        if is_method:
            facts |= _signature(f"{name}.{member}", typing.cast(Callable[..., object], value))
        elif isinstance(value, Enum):
            facts[f"{name}.{member} (value)"] = (Rule.EQUALS, _literal(value))
    return facts


def _member_names(class_: type) -> Iterator[str]:
    for owner in filter(_is_ours, class_.__mro__):
        yield from vars(owner)
        yield from inspect.get_annotations(owner)
        # An attribute that a method assigns to ``self`` is known only from the source.
        if not dataclasses.is_dataclass(owner):
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(owner)))):
                match node:
                    case ast.Attribute(ast.Name("self"), attribute, ast.Store()):
                        yield attribute


def _signature(name: str, function: Callable[..., object]) -> Facts:
    parameters = inspect.signature(function).parameters.values()
    named = [
        each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    positional = [each.name for each in named if each.kind is not _Parameter.KEYWORD_ONLY]
    keywords = [each.name for each in named if each.kind is not _Parameter.POSITIONAL_ONLY]
    open_ended = [each.kind.description for each in parameters if each not in named]
    facts: Facts = {
        f"{name} (positional arguments)": (Rule.ORDER, positional),
        f"{name} (keywords)": (Rule.ACCEPTS, keywords + open_ended),
        f"{name} (required)": (Rule.REQUIRES, [p.name for p in named if p.default is p.empty]),
        f"{name} (is a coroutine)": (Rule.EQUALS, inspect.iscoroutinefunction(function)),
    }
    for each in named:
        if (default := "None" if each.default is None else _literal(each.default)) is not None:
            facts[f"{name} (default of {each.name})"] = (Rule.EQUALS, default)
    return facts


def monitor_settings() -> Facts:
    schema = internal("monitor settings").Settings.model_json_schema()
    return _setting("settings.toml", schema, schema.get("$defs", {}))


def _setting(name: str, schema: dict[str, Any], tables: dict[str, Any]) -> Facts:
    """Describe one key from its JSON Schema, and the keys under it."""
    forms = [
        tables[form["$ref"].rpartition("/")[2]] if "$ref" in form else form
        for form in schema.get("anyOf", [schema])
        if form.get("type") != "null"
    ]
    wider = {"number": ["integer", "number"], "string": [ANYTHING]}
    values = [v for f in forms for v in f.get("enum") or wider.get(f["type"], [f["type"]])]
    form = forms[0]
    low = form.get("minimum", form.get("exclusiveMinimum"))
    high = form.get("maximum", form.get("exclusiveMaximum"))
    facts: Facts = {
        name: (Rule.ACCEPTS, values),
        f"{name} (range)": (Rule.RANGE, [low, high]),
        f"{name} (length)": (
            Rule.RANGE,
            [form.get(f"{end}Length", form.get(f"{end}Items")) for end in ("min", "max")],
        ),
        f"{name} (required)": (Rule.REQUIRES, form.get("required", [])),
    }
    for key, inner in form.get("properties", {}).items():
        facts |= _setting(f"{name} {key}", inner, tables)
    if "items" in form:
        facts |= _setting(f"{name}[]", form["items"], tables)
    return facts
