"""Room in Redis. A job is accepted only if its result will fit too, and that room is kept for it until it ends."""

from __future__ import annotations

from riskbudget.errors import RiskBudgetError
from riskbudget.jobs import disk, keys
from riskbudget.jobs.commit import Condition
from riskbudget.jobs.store import Store

_USABLE = 0.9  # of Redis's memory; the rest is for its own buffers, and for results that outgrow their estimate
_ALLOCATOR_OVERHEAD = 1.25  # jemalloc rounds a size up by as much as this

# A compressed result takes about 10 bytes a number. An asset has a weight, a share, the price of a bound that binds,
# and entries in the certificate.
_RESULT_BYTES = 4096
_BYTES_PER_ASSET = 50
_BYTES_PER_BUDGET = 50
_BYTES_PER_SCENARIO = 20
_BYTES_PER_CHAIN = 1500
# A proof by branching has no useful bound: most take a few kB, and the rare one that takes MBs uses the spare tenth.
_PROOF_BYTES_PER_ASSET, _MOST_PROOF_BYTES = 400, 100_000


class TooLargeToStoreError(RiskBudgetError):
    """It would not fit in an empty store, so trying again cannot help."""

    def __init__(self, needed: int, usable: int) -> None:
        super().__init__(needed, usable)
        self.needed, self.usable = needed, usable


def result_bytes(assets: int, name_bytes: int, budgets: int, scenarios: int, chains: int) -> int:
    """A high estimate of what a portfolio's result takes in Redis. `name_bytes` is for all the assets' names."""
    per_asset = _BYTES_PER_ASSET * assets + name_bytes
    per_search = _BYTES_PER_BUDGET * budgets + _BYTES_PER_SCENARIO * scenarios + _BYTES_PER_CHAIN * chains
    proof = min(_PROOF_BYTES_PER_ASSET * assets, _MOST_PROOF_BYTES)
    return _RESULT_BYTES + per_asset + per_search + proof


def allocated(size: int) -> int:
    return round(size * _ALLOCATOR_OVERHEAD)


def room_for(store: Store, needed: int) -> Condition | None:
    """The condition under which `needed` more bytes fit; None if Redis has no limit."""
    used, allowed = store.memory()
    if disk.watched_folder():
        # The server also needs room to write all that it holds again, which is how its files shrink.
        disk.require_room(needed + used + int(store.redis.get(keys.RESERVED) or 0))
    if not allowed:
        return None
    usable = int(_USABLE * allowed)
    if used < allowed and needed > usable:
        raise TooLargeToStoreError(needed, usable)
    return Condition(("GET", keys.RESERVED), "at most", usable - used - needed)
