"""The names that users' code and scripts depend on: Python exports, commands, flags and settings."""

import inspect

import typer.main
from pydantic import BaseModel

import riskbudget
from riskbudget.cli import app
from riskbudget.settings import Settings


def exported_names():
    """Each name, with its parameters as [name, kind, whether it is required]."""
    names = {f"RISKBUDGET_{name.upper()}": [] for name in Settings.model_fields}
    for command_name, command in typer.main.get_command(app).commands.items():
        names[f"riskbudget {command_name}"] = []
        flags = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"]
        names |= {f"riskbudget {command_name} {flag}": [] for flag in flags}
    for name in riskbudget.__all__:
        names |= _describe(f"riskbudget.{name}", getattr(riskbudget, name))
    return dict(sorted(names.items()))


def broken_names(old, new):
    for name, before in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        after = {parameter: (place, kind, required) for place, (parameter, kind, required) in enumerate(new[name])}
        for place, (parameter, kind, required) in enumerate(before):
            new_place, new_kind, now_required = after.pop(parameter, (None, None, None))
            moved = kind != "KEYWORD_ONLY" and new_place != place
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or moved or now_required > required:
                yield f"{name}: the parameter {parameter} is gone, has moved or is now required"
        yield from (f"{name}: the new parameter {added} is required" for added, facts in after.items() if facts[2])


def _describe(name, value):
    if not inspect.isclass(value):
        return {name: _parameters(value)}
    if issubclass(value, BaseModel):
        return {name: []} | {f"{name}.{field}": [] for field in value.model_fields}
    names = {name: _parameters(value.__init__)}
    names |= {f"{name} is a {base.__name__}": [] for base in value.__mro__[1:-1] if issubclass(base, Exception)}
    for base in reversed(value.__mro__):
        if base.__module__.startswith("riskbudget"):
            members = dict.fromkeys(inspect.get_annotations(base)) | dict(vars(base))
            names |= {f"{name}.{key}": _parameters(member) for key, member in members.items() if key[0] != "_"}
    return names


def _parameters(function):
    if not inspect.isfunction(function):
        return []
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, p.default is p.empty and not p.kind.name.startswith("VAR")] for p in parameters]
