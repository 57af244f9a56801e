"""The OpenAPI document explains itself: every route and property is described, and each main reply has an example."""

import json

import jsonschema
import pytest

from tests.compatibility.record import PUBLISHED

DOCUMENT = json.loads(PUBLISHED.read_text())
SCHEMAS = DOCUMENT["components"]["schemas"]
OPERATIONS = {
    f"{method.upper()} {path}": operation
    for section in ("paths", "webhooks")
    for path, operations in DOCUMENT[section].items()
    for method, operation in operations.items()
}
JSON_REPLIES = {
    f"{name} {status}": reply["content"]["application/json"]
    for name, operation in OPERATIONS.items()
    for status, reply in operation["responses"].items()
    if " /v1/" in name and status.startswith("2") and "application/json" in reply.get("content", {})
}


def undescribed(value, where):
    if isinstance(value, dict):
        for name, field in value.get("properties", {}).items():
            if not field.get("description"):
                yield f"{where}.{name}"
        for key, item in value.items():
            children = item.values() if key == "properties" else [] if key in ("example", "examples") else [item]
            for child in children:
                yield from undescribed(child, where)
    elif isinstance(value, list):
        for item in value:
            yield from undescribed(item, where)


def test_every_property_has_a_description():
    assert [place for name, schema in (SCHEMAS | OPERATIONS).items() for place in undescribed(schema, name)] == []


def test_every_route_and_parameter_has_a_description():
    assert [name for name, operation in OPERATIONS.items() if not operation.get("description")] == []
    parameters = [(name, each) for name, operation in OPERATIONS.items() for each in operation.get("parameters", [])]
    assert [f"{name} {each['name']}" for name, each in parameters if not each.get("description")] == []


def examples_of(content):
    schema = content["schema"]
    named = SCHEMAS[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    own = [content["example"]] if "example" in content else [e["value"] for e in content.get("examples", {}).values()]
    return own + named.get("examples", [])


@pytest.mark.parametrize("name", JSON_REPLIES)
def test_each_successful_reply_has_an_example_that_fits_its_schema(name):
    content = JSON_REPLIES[name]
    assert examples_of(content)
    for example in examples_of(content):
        jsonschema.validate(example, content["schema"] | {"components": DOCUMENT["components"]})
