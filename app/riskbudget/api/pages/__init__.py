"""The pages: a form that builds a problem, and a job's report."""

from riskbudget.api.pages.routes import router

__all__ = ["router"]
