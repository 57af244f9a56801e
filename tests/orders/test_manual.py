"""docs/oms.md and the examples in OpenAPI show what the product really answers."""

import json
import re

from riskbudget.compile.problem import build_problem
from riskbudget.engine.orders import write_orders
from riskbudget.schemas.orders import OrdersReply, OrdersRequest, parse_orders_request
from riskbudget.schemas.problem import parse_problem
from tests.support.manual import ROOT, blocks_in

MANUAL = (ROOT / "docs/oms.md").read_text()
PROBLEM, REQUEST, REPLY, *_ = blocks_in("docs/oms.md", "json")


def test_the_reply_in_the_manual_is_the_true_one():
    problem, inverse_volatilities = build_problem(parse_problem(json.loads(PROBLEM))), {"AAPL": 1 / 3, "TLT": 2 / 3}
    written = write_orders("job-1", problem, inverse_volatilities, parse_orders_request(REQUEST.encode()))
    reply = json.loads(written.content, parse_float=lambda text: round(float(text), 6))
    assert [warning["code"] for warning in reply.pop("structured_warnings")] == ["budget_missed"] * 2
    assert reply == json.loads(REPLY)


def test_openapi_shows_the_same_request_and_reply():
    for model, text in ((OrdersRequest, REQUEST), (OrdersReply, REPLY)):
        assert model.model_config["json_schema_extra"]["examples"] == [json.loads(text)]


def test_the_manual_has_a_row_for_every_field_of_the_request():
    first_cells = "".join(re.findall(r"^\| (`.*?`) \|", MANUAL, re.MULTILINE))
    assert [field for field in OrdersRequest.model_fields if f"`{field}`" not in first_cells] == []
