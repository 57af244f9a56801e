"""A message keeps its structure through every hand that it passes, and each audience reads it in its own words."""

import ast
import copy
import dataclasses
import pickle
import string
from pathlib import Path

import msgspec
import numpy as np
import pytest

from riskbudget.errors import InputError, moved, refusal
from riskbudget.schemas.jobs import Source, Validation
from riskbudget.schemas.messages import FieldError
from riskbudget.schemas.values import parse
from riskbudget.text.audiences import Audience
from riskbudget.text.messages import Message, first_few, phrase
from riskbudget.text.units import FRACTION, RETURN

ROOT = Path(__file__).parents[2]
NEGATIVE = Message(
    "shorts_needed",
    "`min_weight` is {least} for {asset!r}; [set long_only to false](set long_only=false)",
    least=FRACTION(-0.1),
    asset="`min_weight` {least} 0.5",
)
PAGE = Audience({"min_weight": "“Smallest weight”", "set long_only=false": "allow shorts"}, {FRACTION}, {RETURN})


def test_it_is_the_sentence_of_the_api_with_a_code_and_fields():
    assert NEGATIVE == "min_weight is -0.1 for '`min_weight` {least} 0.5'; set long_only to false"
    assert (NEGATIVE.code, NEGATIVE.fields) == ("shorts_needed", ["min_weight", "long_only"])
    assert Audience().say(NEGATIVE) == NEGATIVE


def test_an_audience_rewords_our_terms_and_quantities_and_never_the_users_text():
    assert PAGE.say(NEGATIVE) == "“Smallest weight” is -10% for '`min_weight` {least} 0.5'; allow shorts"
    assert PAGE.say("min_weight is 0.1") == "min_weight is 0.1"


@pytest.mark.parametrize(
    ("message", "plain", "on_a_page"),
    [
        (
            phrase("{a:.6g} over {b}", a=FRACTION(0.200004), b=FRACTION(0.2)),
            "0.200004 over 0.2",
            "20.0004% over 20%",
        ),
        (phrase("{a:.2%} or {b}", a=FRACTION(0.5), b=FRACTION(300)), "50.00% or 300", "50.00% or 30000%"),
        (phrase("{a:g%} of {b:,}", a=RETURN(3.05), b=np.int64(1200)), "305% of 1,200", "3.05 of 1,200"),
        (phrase("{a} to {b}", a=np.float64(1.2), b=FRACTION(np.inf)), "1.2 to inf", "1.2 to inf"),
        (phrase("`{a}`", a="constraints.min_weight"), "constraints.min_weight", "“Smallest weight”"),
        (
            first_few(["a", phrase("`min_weight`"), "c"], 2),
            "a, min_weight and 1 more",
            "a, “Smallest weight” and 1 more",
        ),
    ],
)
def test_values_are_written_by_their_kind(message, plain, on_a_page):
    assert (message, PAGE.say(message)) == (plain, on_a_page)


def test_a_message_within_more_words_keeps_its_code_and_can_be_taken_out_again():
    outer = NEGATIVE.about("holdings").within("in {name!r}, {message}", name="a.csv")
    assert (outer, outer.code, outer.fields[0]) == (f"in 'a.csv', {NEGATIVE}", "shorts_needed", "holdings")
    assert outer.section("message").parts == NEGATIVE.parts
    assert outer.section("other") is None


def test_an_error_keeps_its_structure_in_another_process_and_on_the_wire():
    error = moved(refusal("/a", "too_low", "`a` is {a}", a=FRACTION(0.1)), lambda pointer: "/b" + pointer)
    [fault] = copy.deepcopy(pickle.loads(pickle.dumps(error))).errors
    received = FieldError.model_validate_json(FieldError.of(fault).model_dump_json())
    assert received.model_dump()["structured_detail"] == {
        "code": "too_low",
        "fields": ["a"],
        "parts": [
            {"text": "a", "term": "a"},
            {"text": " is "},
            {"text": "0.1", "name": "a", "value": 0.1, "unit": "fraction"},
        ],
    }
    assert PAGE.say(received.fault.message) == "a is 10%"


def test_released_programs_still_get_plain_strings():
    [fault] = InputError.at("/a", NEGATIVE).errors
    reply = Validation(valid=True, assets=1, budgets=0, warnings=[NEGATIVE])
    written = msgspec.json.encode([dataclasses.asdict(fault), reply.warnings])  # which refuses a subclass of str
    assert msgspec.json.decode(written) == [{"pointer": "/a", "detail": NEGATIVE}, [NEGATIVE]]


def test_a_stored_string_shows_as_it_is_and_a_structure_that_says_something_else_is_ignored():
    sent = Source(warnings=[NEGATIVE]).model_dump()
    [old, new] = parse(Source, sent | {"warnings": ["min_weight is 0.1", str(NEGATIVE)]}).warning_messages
    assert (old.code, PAGE.say(old), new.parts) == ("other", "min_weight is 0.1", NEGATIVE.parts)


def test_the_structure_of_a_source_is_limited_in_size_only_if_it_is_sent():
    assert len(parse(Source, {"warnings": [""] * 5000}).warnings) == 5000
    padded = {"code": "a" * 200_000, "parts": [{"text": "a"}]}
    with pytest.raises(InputError, match="leave structured_warnings out"):
        parse(Source, {"warnings": ["a"], "structured_warnings": [padded]})


def calls_with_templates():
    place_of_template = {"Message": 1, "refusal": 2, "phrase": 0, "within": 0}
    place_of_template |= {"note": 1, "warn": 1, "fault": 1, "no_table": 1, "ask": 2}  # of a file that is being read
    for path in (path for folder in ("app", "workers") for path in (ROOT / folder).rglob("*.py")):
        for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
            name = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
            if name in place_of_template and len(call.args) > place_of_template[name]:
                yield f"{path.name}:{call.lineno}", name, call.args[place_of_template[name]], call.keywords


def test_every_template_is_given_just_the_values_that_it_names():
    """Many messages are for rare faults, where a slip would turn a clear refusal into a crash."""
    faulty = []
    for place, function, template, keywords in calls_with_templates():
        given = {keyword.arg for keyword in keywords} | ({"message"} if function == "within" else set())
        if isinstance(template, ast.JoinedStr):  # it could put a user's text among our markup
            faulty.append(place)
        elif isinstance(template, ast.Constant) and None not in given:
            named = {name for _, name, _, _ in string.Formatter().parse(template.value) if name}
            faulty += [place] * (named - ({"option"} if function == "ask" else set()) != given)
    assert faulty == []
