"""What the catalogue says of each thing that a request can set."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, Literal

from riskbudget.text.units import FRACTION, Unit

Topic = Literal["weights", "returns", "benchmark", "trading", "leverage", "other"]
Need = Literal["benchmark", "current_weights", "expected_returns"]
LimitKind = Literal["min_weight", "max_weight", "linear", "min_return", "max_volatility", "max_gross", "max_turnover"]


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One number of a request, or one for each asset."""

    path: str  # dotted, as in constraints.max_weight
    label: str  # of its control on the form
    subject: str  # the figure that it is about, within a sentence
    help: str = ""  # of its option in the command. With none, neither the command nor the form offers it
    flag: str | None = None  # if that is not its field's name
    unit: Unit = FRACTION
    topic: Topic = "other"  # under which the command and the form list it
    needs: Need | None = None  # the field without which it means nothing
    absent: float | None = None  # if it can be given by asset: the value of an asset that is left out
    block: str | None = None  # the class that stands for it in the model, as module:Class

    # From these sizes on, a fraction was probably meant as a percentage.
    percent_from: float = math.inf  # in a request, which is then refused
    grows_with_leverage: bool = False  # `percent_from` does, and has no end with shorts
    doubtful_from: float = 1.0  # in an option with no percent sign
    may_be_meant: bool = False  # such an option is then only warned of, if leverage could explain it

    @property
    def field(self) -> str:
        """Also its name in results and conflicts."""
        return self.path.rpartition(".")[2]

    @property
    def pointer(self) -> str:
        return "/" + self.path.replace(".", "/")

    @property
    def block_type(self) -> Any:
        assert self.block is not None
        return resolve_name(self.block)

    def value_in(self, request: object) -> Any:
        for step in self.path.split("."):
            request = getattr(request, step)
        return request


@dataclass(frozen=True, kw_only=True)
class LimitEntry(Entry):
    ends: tuple[Literal["min", "max"], ...] = ("max",)  # those that its number sets
    remedy: str | None = None  # how a remedy opens. With none, no search is made for one
    kind: LimitKind = "linear"  # in a result. Released clients know only these
    own_title: str | None = None
    place: int = -1  # in its list, if it is one of those that the user names

    @property
    def is_users(self) -> bool:
        return self.place >= 0

    @property
    def title(self) -> str:
        """Of its row in a table."""
        return self.own_title or self.subject.removeprefix("the ").capitalize()

    @property
    def is_active(self) -> bool:
        """Whether it is measured from the benchmark."""
        return self.needs == "benchmark"
