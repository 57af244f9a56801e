"""An order system may retry across an upgrade, so a faster search must still give the first release's orders."""

import hashlib

import pytest

from benchmarks.rounding_timer import measure

# Assets, the account's value, a seed, and a digest of the ids that commit 16f3de2 gives.
RELEASED = [
    (12, 10000, 0, "9ccdd02560cf"),
    (12, 10000, 1, "a52ac83e847e"),
    (150, 1000000, 1, "c9c1221a8b80"),
    (1000, 10000000, 0, "0135f90e98c0"),
]


@pytest.mark.parametrize(("size", "value", "seed", "digest"), RELEASED)
def test_the_orders_are_those_of_the_first_release(size, value, seed, digest):
    ids = measure(size, value, seed)["ids"]
    assert hashlib.sha256("".join(ids).encode()).hexdigest()[:12] == digest
