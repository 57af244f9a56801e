"""Writes openapi/ from the code, and adds what is new to the promises: `python -m tests.compatibility.record`.

It refuses a change that breaks a promise. What has never been released can be withdrawn by deleting `promised/`.
"""

import json
import sys
from pathlib import Path

from riskbudget.api.app import create_app
from riskbudget.settings import Settings
from tests.compatibility.breaking import breaking_changes
from tests.compatibility.exports import broken_names, exported_names

PUBLISHED = Path(__file__).parents[2] / "openapi" / "openapi.json"
PROMISED = Path(__file__).parent / "promised"


def openapi():
    return json.loads(json.dumps(create_app(Settings.model_construct()).openapi()))


def without_prose(value, is_fields=False):
    """The promise is the shape, so rewording changes nothing in `promised/`."""
    if isinstance(value, dict):
        prose = () if is_fields else ("description", "summary", "title", "example", "examples", "tags", "info")
        return {key: without_prose(item, key == "properties") for key, item in value.items() if key not in prose}
    return [without_prose(item) for item in value] if isinstance(value, list) else value


def promised(name):
    path = PROMISED / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def main():
    document, names = openapi(), exported_names()
    if broken := [*breaking_changes(promised("openapi"), document), *broken_names(promised("names"), names)]:
        sys.exit("\n".join(["These changes would break what users rely on:", *broken]))
    PROMISED.mkdir(exist_ok=True)
    PUBLISHED.write_text(json.dumps(document, indent=2) + "\n")
    (PROMISED / "openapi.json").write_text(json.dumps(without_prose(document), indent=1) + "\n")
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(parameters)}" for name, parameters in names.items())
    (PROMISED / "names.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
