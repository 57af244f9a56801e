"""Writes openapi/ from the code, unless that would break a promise: `python -m tests.compatibility.record [RELEASE]`.

Given the name of a new release, it also keeps today's routes and names in `promised/`, where they never change.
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
RELEASES = sorted(folder.name for folder in PROMISED.iterdir())


def openapi():
    return json.loads(json.dumps(create_app(Settings.model_construct()).openapi()))


def without_prose(value, is_fields=False):
    """The promise is the shape, so rewording changes nothing in `promised/`."""
    if isinstance(value, dict):
        prose = () if is_fields else ("description", "summary", "title", "example", "examples", "tags", "info")
        return {key: without_prose(item, key == "properties") for key, item in value.items() if key not in prose}
    return [without_prose(item) for item in value] if isinstance(value, list) else value


def promised(release, name):
    return json.loads((PROMISED / release / f"{name}.json").read_text())


def broken_promises(release, document, names):
    yield from breaking_changes(promised(release, "openapi"), document)
    yield from broken_names(promised(release, "names"), names)


def freeze(release, document, names):
    folder = PROMISED / release
    folder.mkdir()
    (folder / "openapi.json").write_text(json.dumps(without_prose(document), indent=1) + "\n")
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(parameters)}" for name, parameters in names.items())
    (folder / "names.json").write_text(f"{{\n{lines}\n}}\n")


def main():
    document, names = openapi(), exported_names()
    if broken := [fault for release in RELEASES for fault in broken_promises(release, document, names)]:
        sys.exit("\n".join(["These changes would break what users rely on:", *broken]))
    PUBLISHED.write_text(json.dumps(document, indent=2) + "\n")
    if len(sys.argv) > 1:
        freeze(sys.argv[1], document, names)


if __name__ == "__main__":
    main()
