"""Lines a request's per-asset values up with its assets."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from riskbudget.errors import MAX_FAULTS, Fault, InputError, json_pointer, refusal
from riskbudget.model.arrays import Array
from riskbudget.text.messages import Message, first_few, phrase


def listed(names: Sequence[str]) -> str:
    """Whole names, unlike a file's cells, which may be of any length."""
    return first_few([repr(name) for name in names])


def refuse_repeats(names: Iterable[str], pointer: str, owner: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise refusal(
            pointer,
            "repeated_name",
            "{names} is repeated in {owner}; give each name once",
            names=listed(repeated),
            owner=owner,
        )


class Universe:
    """The assets of a request, by name."""

    def __init__(self, assets: Sequence[str]) -> None:
        refuse_repeats(assets, "/assets", "assets")
        self.assets = tuple(assets)
        self.size = len(assets)
        self._position = {asset: i for i, asset in enumerate(assets)}

    def positions(self, names: Iterable[str], pointer: str, owner: str) -> list[int]:
        names = list(names)
        if unknown := [name[:200] for name in names if name not in self._position][:MAX_FAULTS]:
            raise InputError(Fault(pointer, self._unknown(name, owner)) for name in unknown)
        refuse_repeats(names, pointer, owner)
        return [self._position[name] for name in names]

    def cover(self, names: Iterable[str], pointer: str, owner: str) -> list[int]:
        """The positions of `names`, which must be all of the assets."""
        positions = self.positions(names, pointer, owner)
        if len(positions) < self.size:
            missing = [self.assets[i] for i in sorted(set(range(self.size)) - set(positions))]
            raise refusal(
                pointer,
                "missing_asset",
                "{owner} has no value for {assets}; give one for every asset",
                owner=owner,
                assets=listed(missing),
            )
        return positions

    def vector(
        self, value: float | list[float] | dict[str, float] | None, *path: str | int, default: float | None = None
    ) -> Array:
        """One number an asset. Without a `default`, a map must name every asset."""
        pointer, field = json_pointer(*path), phrase("`{field}`", field=path[-1])
        vector = np.full(self.size, default or 0.0)
        if isinstance(value, dict):
            find = self.cover if default is None else self.positions
            vector[find(value, pointer, field)] = list(value.values())
        elif isinstance(value, list) and len(value) != self.size:
            raise refusal(
                pointer,
                "wrong_length",
                "{field} has {count} values for {assets} assets; give one for each",
                field=field,
                count=len(value),
                assets=self.size,
            )
        elif value is not None:
            vector[:] = value
        return vector

    def refuse_negative(self, values: Array, pointer: str, what: str) -> None:
        if negative := [self.assets[i] for i in np.flatnonzero(values < 0)]:
            raise refusal(
                pointer,
                "negative",
                "the {what} of {assets} is negative; it must be 0 or more",
                what=what,
                assets=listed(negative),
            )

    def _unknown(self, name: str, owner: str) -> str:
        close = difflib.get_close_matches(name, self.assets[:2000], n=1, cutoff=0.75)
        way_out = phrase("did you mean {name!r}?", name=close[0]) if close else phrase("add it there or remove it here")
        template = "{owner} names {name!r}, which is not in assets; {way_out}"
        return Message("unknown_asset", template, owner=owner, name=name, way_out=way_out)
