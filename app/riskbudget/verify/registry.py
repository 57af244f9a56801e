"""Finds the verifier's class for each of the model's, so that a new limit or cost is one file here and no list."""

from __future__ import annotations

import pkgutil
from dataclasses import fields
from functools import cache
from importlib import import_module
from typing import Any


@cache
def classes_in(package: str) -> dict[type, Any]:
    """By the model's class that each names in `checks`. That is an exact type, since a subclass may mean anything."""
    names = (module.name for module in pkgutil.iter_modules(import_module(package).__path__))
    members = (member for name in names for member in vars(import_module(f"{package}.{name}")).values())
    classes = (member for member in members if isinstance(member, type))
    return {vars(member)["checks"]: member for member in classes if "checks" in vars(member)}


def data_of(source: object, own_class: Any) -> dict[str, Any]:
    """What the model's object holds under the names of the fields of the verifier's class."""
    return {field.name: getattr(source, field.name) for field in fields(own_class)}
