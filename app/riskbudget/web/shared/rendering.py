"""Templates and static files as replies."""

from __future__ import annotations

import json
from pathlib import Path

import jinja2
from fastapi.responses import FileResponse, HTMLResponse

from riskbudget.api.errors import ApiError
from riskbudget.views import style as figures
from riskbudget.web.shared import glossary as vocabulary

# Nothing inline and nothing from elsewhere: a name that slipped through as markup could still do nothing.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
# Not from the system's table, which on some machines calls a script text/plain.
MEDIA_TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".csv": "text/csv",
    ".txt": "text/plain",
}

_HERE = Path(__file__).parent
_STATIC = {path.name: path for path in (_HERE / "static").iterdir() if path.suffix in MEDIA_TYPES}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_HERE / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(
    percent=figures.percent,
    signed_percent=figures.signed_percent,
    beta=figures.beta,
    as_sentence=vocabulary.as_sentence,
)
_TEMPLATES.globals.update(
    count=figures.count,
    vocabulary=json.dumps({"words": vocabulary.WORDS, "patterns": vocabulary.PATTERNS}, ensure_ascii=False),
)


def page(template: str, status_code: int = 200, /, **context: object) -> HTMLResponse:
    headers = {"Content-Security-Policy": POLICY, "Cache-Control": "private, no-cache"}
    return HTMLResponse(_TEMPLATES.get_template(template).render(context), status_code, headers)


def static_file(name: str) -> FileResponse:
    if (path := _STATIC.get(name)) is None:
        raise ApiError(404, "there is no such file")
    return FileResponse(path, media_type=MEDIA_TYPES[path.suffix], headers={"Cache-Control": "no-cache"})
