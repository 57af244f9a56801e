import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskbudget.errors import InputError
from riskbudget.schemas.codecs.decode import Room, decode
from riskbudget.schemas.codecs.fingerprint import fingerprint

TEXT = st.text(st.sampled_from('[]{}:,"\\ \nNé€😀a'), max_size=5)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXT,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=4),
    max_leaves=15,
)
OBJECTS = st.dictionaries(TEXT, VALUES, max_size=4)


def fault(body, room=None):
    with pytest.raises(InputError) as refused:
        decode(body, room)
    return refused.value.errors[0]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(OBJECTS, st.sampled_from([None, 1]), st.booleans())
def test_agrees_with_the_standard_parser(values, indent, ascii_only):
    document = decode(json.dumps(values, indent=indent, ensure_ascii=ascii_only).encode())
    assert repr(document.values) == repr(values)
    assert {name: json.loads(bytes(text)) for name, text in document.texts.items()} == values


@settings(max_examples=300, deadline=None, derandomize=True)
@given(OBJECTS, st.integers(0, 200), st.sampled_from([b"", *(bytes([c]) for c in b'[]{}:,"\\0-e.\xff')]), st.booleans())
def test_a_damaged_body_is_refused_or_read_as_the_standard_parser_reads_it(values, place, byte, overwrite):
    body = json.dumps(values).encode()
    place %= len(body)
    body = body[:place] + byte + body[place + overwrite :]
    try:
        ours = decode(body).values
    except InputError:
        return
    assert repr(ours) == repr(json.loads(body))


def test_a_matrix_becomes_one_array_with_nan_for_gaps():
    values = decode(b'{"history": {"values": [[1, 2.5], [null, NaN]]}, "metadata": {"values": [[1]]}}').values
    np.testing.assert_array_equal(values["history"]["values"], [[1, 2.5], [np.nan, np.nan]])
    assert values["metadata"] == {"values": [[1]]}


@pytest.mark.parametrize("rows", [[[1, 2], [3]], [[1, 2], [3, "4"]], [[1, 2], [True, 0]], [[1], 2], [[]], []])
def test_what_is_not_a_matrix_is_left_for_the_schema_to_name(rows):
    assert decode(json.dumps({"covariance": rows}).encode()).values["covariance"] == rows


def test_numbers_past_a_float_are_infinite():
    assert decode(b'{"a": [1e999, -1e999], "b": -Infinity}').values == {"a": [math.inf, -math.inf], "b": -math.inf}


def test_a_byte_order_mark_is_skipped_and_utf16_is_named():
    assert decode('{"é": 1}'.encode("utf-8-sig")).values == {"é": 1}
    assert "UTF-16" in fault('{"a": 1}'.encode("utf-16")).detail


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        (b'{"budgets": 1, "budgets": 2}', "/budgets"),
        (b'{"budgets": {"A": 0.5, "B": 0.2, "A": 0.3}}', "/budgets/A"),
        (b'{"budgets": {"X:A": 0.5, "\\u0058:A": 0.3}}', "/budgets/X:A"),
        (b'{"covariance": {"a/b": {"a": 1}, "a/b": {"a": 2}}}', "/covariance/a~1b"),
    ],
)
def test_a_repeated_key_is_named(body, pointer):
    assert fault(body).pointer == pointer
    assert "twice" in fault(body).detail


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "JSON object"),
        (b"[1]", "JSON object"),
        (b'{"a": [1,\n 2,]}', "line 2, column 4"),
        (b'{"a": [1, 2', "the body ends there"),
        (b"{'a': 1}", "double quotes"),
        (b'{"a": 1} {}', "nothing after"),
        (b'{"a": ["\\ud800"]}', "UTF-8"),
        (b'{"a": "\xe9"}', "UTF-8"),
    ],
)
def test_malformed_json_says_where(body, words):
    assert words in fault(body).detail


@pytest.mark.parametrize(
    ("fits", "too_much", "room"),
    [
        (b'{"a": [[1]]}', b'{"a": [[[1]]]}', Room(nesting=3)),
        (b'{"a": [1, 2]}', b'{"a": [1, 2, 3]}', Room(list_length=2)),
        (b'{"a": [[], []]}', b'{"a": [[], [], []]}', Room(list_length=2)),
        (b'{"covariance": [[1, 2], [3, 4]]}', b'{"covariance": [[1, 2], [3, 4], [5]]}', Room(matrix_cells=4)),
        (b'{"a": [1, 2]}', b'{"a": [1, 2, 3]}', Room(other_values=12)),
    ],
)
def test_each_limit_is_exact(fits, too_much, room):
    assert decode(fits, room).values
    assert fault(too_much, room).pointer


def test_a_fingerprint_ignores_layout_and_nothing_else():
    def of(body, kind="job"):
        return fingerprint(kind, decode(body).values)

    first = b'{"covariance": [[1, 0], [0, 2]], "budgets": [{"assets": ["a"], "min": 0.1}]}'
    assert of(first) == of(b'{"budgets":[{"min":1e-1,"assets":["a"]}],\n"covariance":[[1.0,0],[0,2]]}')
    others = [
        first.replace(*change) for change in ((b"2]", b"3]"), (b"min", b"max"), (b'"a"', b'"b"'), (b"], [", b", "))
    ]
    assert len({of(first), of(first, "batch"), *map(of, others)}) == 6
