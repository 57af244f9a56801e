"""How options are declared, so that several commands can share them and messages can name them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from riskbudget.text.spelling import meant

Options = dict[str, Any]  # those that were given, by name


@dataclass(frozen=True)
class Option:
    """`field` is the dotted path in a request that the option sets. A switch sets it to `sets`."""

    name: str
    type: Any
    help: str
    metavar: str | None = None
    parser: Callable[[str], Any] | None = None
    field: str | None = None
    sets: Any = True
    is_argument: bool = False

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    @property
    def is_switch(self) -> bool:
        return self.type is bool


@dataclass(frozen=True)
class Section:
    """Options that `--help` lists under one title."""

    title: str
    options: tuple[Option, ...]

    def __iter__(self) -> Iterator[Option]:
        return iter(self.options)

    def only(self, *names: str) -> Section:
        return Section(self.title, tuple(option for option in self if option.name in names))

    def without(self, *names: str) -> Section:
        return Section(self.title, tuple(option for option in self if option.name not in names))


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def takes(*sections: Section) -> Callable[[Callable[[Options], None]], Callable[..., None]]:
    """Makes a Typer command of a function that takes the options that were given."""

    def decorate(run: Callable[[Options], None]) -> Callable[..., None]:
        def command(**values: Any) -> None:
            run({name: value for name, value in values.items() if value is not None and value is not False})

        parameters = [_parameter(option, section.title) for section in sections for option in section]
        command.__name__, command.__doc__ = run.__name__, run.__doc__
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def _parameter(option: Option, title: str) -> inspect.Parameter:
    shown: dict[str, Any] = {"help": option.help, "metavar": option.metavar, "show_default": False}
    if option.is_argument:
        declared = typer.Argument(**shown, rich_help_panel=title)
    else:
        parser = option.parser and _named(option.parser)
        declared = typer.Option(option.flag, **shown, parser=parser, rich_help_panel=title)
    kind, default = (bool, False) if option.is_switch else (option.type | None, None)
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, declared]
    )


def _named(parser: Callable[[str], Any]) -> Callable[[str], Any]:
    """Typer asks a parser for its `__name__`, which only a function has."""
    return lambda text: parser(text)


class SectionedCommand(TyperCommand):
    """Lists options under the titles of their sections, which Typer does only in its slower, coloured help."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer's own hints for an unknown option need only share some letters with it."""
        try:
            return super().parse_args(ctx, args)
        except Exception as error:  # the class of this one is private to Typer
            if getattr(error, "possibilities", None):
                flags = (flag for each in self.params for flag in each.opts if flag.startswith("--"))
                hint = meant(vars(error)["option_name"], flags)
                vars(error)["possibilities"] = [hint] if hint else None
            raise

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for title, members in groupby(self.get_params(ctx), lambda each: getattr(each, "rich_help_panel", None)):
            with formatter.section(title or "Help"):
                formatter.write_dl([record for each in members if (record := each.get_help_record(ctx))])
