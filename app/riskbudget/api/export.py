"""Prints the OpenAPI document: `python -m riskbudget.api.export > openapi/openapi.json`."""

import json

from riskbudget.api.app import create_app
from riskbudget.settings import Settings


def openapi_text() -> str:
    return json.dumps(create_app(Settings.model_construct()).openapi(), indent=2) + "\n"


if __name__ == "__main__":
    print(openapi_text(), end="")
