"""Problems and accounts for the tests of orders, passed through the same JSON text that a client sends."""

import json
from decimal import Decimal

import msgspec
import numpy as np

from riskbudget.compile.account import build_account
from riskbudget.compile.problem import build_problem
from riskbudget.engine.orders import write_orders
from riskbudget.orders.rebalance import rebalance
from riskbudget.schemas.orders import parse_orders_request
from riskbudget.schemas.problem import parse_problem


def market_covariance(size, seed=0):
    rng = np.random.default_rng(seed)
    beta = rng.uniform(0.6, 1.4, size)
    return 0.03 * np.outer(beta, beta) + np.diag(rng.uniform(0.15, 0.35, size) ** 2)


def problem_for(weights, **fields):
    if "factor_model" not in fields:
        fields.setdefault("covariance", market_covariance(len(weights)))
    fields.setdefault("constraints", {"long_only": False})
    return build_problem(parse_problem({"assets": list(weights), "budgets": [], **fields}))


def request_for(**account):
    fields = {"holdings": {}, "cash": 0, **account}
    return parse_orders_request(msgspec.json.Encoder(decimal_format="number").encode(fields))


def plan_for(weights, problem=None, job="job-1", **account):
    problem = problem or problem_for(weights)
    account = build_account(request_for(**account), problem)
    return rebalance(job, problem, np.array(list(weights.values()), dtype=float), account)


def written_for(weights, problem=None, job="job-1", last=None, **account):
    return write_orders(job, problem or problem_for(weights), weights, request_for(**account), last)


def reply_for(weights, problem=None, **account):
    return json.loads(written_for(weights, problem, **account).content, parse_float=Decimal)


def trades(reply):
    return [(order["side"], order["asset"], order["quantity"]) for order in reply["orders"]]
