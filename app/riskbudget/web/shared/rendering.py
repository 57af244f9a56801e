"""Templates and static files as replies."""

from __future__ import annotations

import json
from pathlib import Path

import jinja2
from fastapi.responses import FileResponse, HTMLResponse

from riskbudget.path_prefix import public_path
from riskbudget.schemas.messages import StructuredMessage
from riskbudget.views import style
from riskbudget.web.shared import glossary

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

_WEB = Path(__file__).parents[1]
# By its path under web/, so that scripts import each other as they lie. The samples go by their names alone.
_STATIC = {
    path.name if path.parent.name == "examples" else path.relative_to(_WEB).as_posix(): path
    for path in _WEB.rglob("*")
    if path.suffix in MEDIA_TYPES
}
_ROOMS = {folder.parent.name: jinja2.FileSystemLoader(folder) for folder in _WEB.glob("*/templates")}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PrefixLoader(_ROOMS),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    lstrip_blocks=True,
)


def _as_sentence(said: str | StructuredMessage, are_returns_fractions: bool = False) -> str:
    return glossary.as_sentence(said if isinstance(said, str) else said.message, are_returns_fractions)


_TEMPLATES.filters.update(
    percent=style.percent, signed_percent=style.signed_percent, beta=style.beta, as_sentence=_as_sentence
)
_TEMPLATES.globals.update(
    url=public_path,
    count=style.count,
    labels=glossary.LABELS,
    glossary=json.dumps(glossary.GLOSSARY, ensure_ascii=False),
)


def page(template: str, status_code: int = 200, /, **context: object) -> HTMLResponse:
    headers = {"Content-Security-Policy": POLICY, "Cache-Control": "private, no-cache"}
    return HTMLResponse(_TEMPLATES.get_template(template).render(context), status_code, headers)


def static_file(name: str) -> FileResponse | None:
    if (path := _STATIC.get(name)) is None:
        return None
    return FileResponse(path, media_type=MEDIA_TYPES[path.suffix], headers={"Cache-Control": "no-cache"})
