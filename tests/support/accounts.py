"""Problems and accounts for the tests of orders, passed through the same JSON text that a client sends."""

import json
from decimal import Decimal

import msgspec
import numpy as np

from riskbudget.orders.rebalance import rebalance
from riskbudget.schemas.build.problem import build_problem
from riskbudget.schemas.orders import build_account, orders_reply, parse_orders_request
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


def plan_for(weights, problem=None, job="job-1", **account):
    problem = problem or problem_for(weights)
    body = msgspec.json.Encoder(decimal_format="number").encode({"holdings": {}, "cash": 0, **account})
    account = build_account(parse_orders_request(body), problem)
    return rebalance(job, problem, np.array(list(weights.values()), dtype=float), account)


def reply_for(weights, problem=None, **account):
    problem = problem or problem_for(weights)
    return json.loads(orders_reply(problem, plan_for(weights, problem, **account)).exact_json(), parse_float=Decimal)


def trades(reply):
    return [(order["side"], order["asset"], order["quantity"]) for order in reply["orders"]]
