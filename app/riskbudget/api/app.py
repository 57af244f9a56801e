"""Puts the API together."""

from __future__ import annotations

from functools import cache

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry, ProcessCollector

from riskbudget.api.admission.arrivals import Arrivals
from riskbudget.api.admission.intake import VERSION
from riskbudget.api.errors import handle_errors
from riskbudget.api.housekeeping import housekeeping
from riskbudget.api.middleware import FrontDoor
from riskbudget.api.offload.pool import SideProcesses
from riskbudget.api.offload.threads import SharedThreads
from riskbudget.api.outgoing import LargeRepliesFromDisk, Revalidation
from riskbudget.api.reference.openapi import describe
from riskbudget.api.routes import analysis, backtest_pages, batches, estimates, health, jobs, kinds, orders, pages
from riskbudget.api.waiting import Waiters
from riskbudget.jobs.metrics import JobMetrics
from riskbudget.jobs.store import Store
from riskbudget.kinds import KINDS
from riskbudget.settings import Settings

_DESCRIPTION = (
    "Portfolios from risk budgets on subsets of assets that may overlap. "
    "To try it, open `POST /v1/jobs`, set `Prefer` to `wait=30`, and send the example."
)


def create_app(settings: Settings) -> FastAPI:
    """Nothing here connects to Redis, which may not be up yet."""
    app = FastAPIOffline(
        title="riskbudget",
        version=VERSION,
        description=_DESCRIPTION,
        servers=[{"url": settings.path_prefix}] if settings.path_prefix else None,
        redoc_url=None,
        lifespan=housekeeping,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.settings = settings
    app.state.store = Store(settings.redis_url or "redis://")
    app.state.waiters = Waiters()
    app.state.arrivals = Arrivals(settings)
    app.state.threads = SharedThreads()
    app.state.side_processes = SideProcesses(settings)
    app.state.metrics = CollectorRegistry()
    app.state.metrics.register(JobMetrics(app.state.store))
    ProcessCollector(registry=app.state.metrics)

    for kind in KINDS.values():
        app.include_router(kinds.router_of(kind))
    for module in (jobs, orders, batches, analysis, estimates, pages, backtest_pages, health):
        app.include_router(module.router)
    handle_errors(app)
    app.add_middleware(Revalidation)
    app.add_middleware(LargeRepliesFromDisk)
    app.add_middleware(FrontDoor, settings=settings, registry=app.state.metrics)
    app.openapi = cache(lambda: describe(app))  # type: ignore[method-assign]
    return app
