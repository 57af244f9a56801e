"""The limits on the weights, as a list of typed blocks. Each type has a file, and `base` says what all must give."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.base import Breach, Limit
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.positions import LeastPosition, PositionCount
from riskbudget.model.limits.rows import Row

Block = TypeVar("Block")


@dataclass(frozen=True)
class Limits:
    net: Row  # on the sum of the weights
    blocks: tuple[Limit, ...] = ()
    net_is_stated: bool = False  # if not, it is the default of 1: no result lists it, and no conflict drops it

    @classmethod
    def none(cls, size: int) -> Limits:
        return cls(Row.net_exposure(size, -np.inf, np.inf))

    def of_type(self, block_type: Callable[..., Block]) -> list[Block]:
        """`block_type` is a class, which may be abstract."""
        assert isinstance(block_type, type)
        return [cast(Block, block) for block in self.blocks if isinstance(block, block_type)]

    @cached_property
    def lower(self) -> Array:
        """Each weight's highest floor."""
        floors = [np.full(len(self.net.coefficients), -np.inf), *(b.lower for b in self.of_type(WeightBounds))]
        lower: Array = np.max(floors, axis=0)
        return lower

    @cached_property
    def upper(self) -> Array:
        """Each weight's lowest cap."""
        caps = [np.full(len(self.net.coefficients), np.inf), *(b.upper for b in self.of_type(WeightBounds))]
        upper: Array = np.min(caps, axis=0)
        return upper

    def bound_on(self, asset: int | np.intp, at_top: bool) -> WeightBounds:
        """The limit that sets this asset's cap or floor: the last, where several agree."""
        end = self.upper[asset] if at_top else self.lower[asset]
        blocks = reversed(self.of_type(WeightBounds))
        return next(block for block in blocks if (block.upper if at_top else block.lower)[asset] == end)

    @cached_property
    def rows(self) -> list[Row]:
        """The linear limits, apart from the net exposure."""
        return self.of_type(Row)

    @cached_property
    def on_positions(self) -> list[Limit]:
        return [*self.of_type(LeastPosition), *self.of_type(PositionCount)]

    @cached_property
    def least_positions(self) -> Array:
        """Each asset's least size, if it is held."""
        least: Array = np.max([np.zeros(len(self.lower)), *(b.sizes for b in self.of_type(LeastPosition))], axis=0)
        return least

    @cached_property
    def most_positions(self) -> float:
        return min((block.high for block in self.of_type(PositionCount)), default=np.inf)

    @cached_property
    def forbids_shorts(self) -> bool:
        """Through `long_only`, or through other bounds alone."""
        return bool((self.lower >= 0).all())

    @property
    def fixed_net(self) -> float | None:
        """The sum of the weights, if it is one number."""
        return self.net.low if self.net.low == self.net.high else None

    @property
    def stated(self) -> list[Limit]:
        return [*self.blocks, self.net] if self.net_is_stated else list(self.blocks)

    @property
    def names(self) -> list[str]:
        return [limit.name for limit in self.stated]

    def named(self, name: str) -> Limit:
        return next(limit for limit in (*self.blocks, self.net) if limit.name == name)

    def only(self, names: Collection[str]) -> Limits:
        blocks = tuple(block for block in self.blocks if block.name in names)
        if self.net_is_stated and self.net.name not in names:
            return replace(Limits.none(len(self.net.coefficients)), blocks=blocks)
        return replace(self, blocks=blocks)

    def without(self, *names: str) -> Limits:
        return self.only(set(self.names) - set(names))

    def plus(self, *blocks: Limit) -> Limits:
        return replace(self, blocks=self.blocks + blocks)

    def with_net(self, low: float, high: float) -> Limits:
        return replace(self, net=replace(self.net, low=low, high=high))

    def excess(self, x: Array) -> Array:
        """For one portfolio or one a row: how far outside the worst limit it lies."""
        worst: Array = np.max([limit.excess(x) for limit in (*self.blocks, self.net)], axis=0)
        return worst

    def breaches(self, x: Array, assets: tuple[str, ...]) -> list[Breach]:
        return [breach for limit in (*self.blocks, self.net) for breach in limit.breaches(x, assets)]
