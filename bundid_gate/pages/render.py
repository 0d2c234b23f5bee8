"""Pages from templates, and the files that they load."""

from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import jinja2
import yaml

from bundid_gate import text
from bundid_gate.config.load import Config
from bundid_gate.exchange import Reply, Request
from bundid_gate.pages.language import preferred
from bundid_gate.pages.replies import content

BUILT_IN = Path(__file__).with_name("templates")
LANGUAGES = ("de", "en")

_TEXTS = yaml.safe_load(Path(__file__).with_name("texts.yaml").read_text(encoding="utf-8"))
_ASSET_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".woff2": "font/woff2",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self'; "
    "base-uri 'none'; frame-ancestors 'none'; form-action "
)


class Pages:
    def __init__(self, config: Config) -> None:
        self._settings = settings = config.settings
        own = config.file(settings.pages.templates)
        files = {
            file.name: file
            for folder in filter(None, (BUILT_IN, own))
            for file in folder.iterdir()
            if file.is_file()
        }
        self.assets = {
            name: (_ASSET_TYPES[file.suffix], file.read_bytes())
            for name, file in files.items()
            if file.suffix in _ASSET_TYPES
        }
        sources = {n: text.decode(f.read_bytes()) for n, f in files.items() if f.suffix == ".html"}
        self._templates = jinja2.Environment(loader=jinja2.DictLoader(sources), autoescape=True)
        self._templates.globals.update(
            organization=settings.organization_display_name or urlsplit(settings.origin).hostname,
            home=settings.back_url or f"{settings.public_path}/",
            endpoint=settings.endpoint_path,
        )

    def page(
        self, request: Request, name: str, status: int = 200, *, leads_to: str = "", **facts: Any
    ) -> Reply:
        """`leads_to` is the URL at which the page's form ends up, if it has a form."""
        language = preferred(request, LANGUAGES)
        template = self._templates.select_template([f"{name}.html", "message.html"])
        words = _TEXTS["common"][language] | _TEXTS[name][language]
        body = template.render(facts, language=language, page=name, words=words)
        headers = [
            (b"content-security-policy", (_POLICY + _form_targets(leads_to)).encode()),
            # With no-referrer, a browser would post our own forms with `Origin: null`.
            (b"referrer-policy", b"strict-origin"),
            (b"content-language", language.encode()),
        ]
        return content(status, "text/html; charset=utf-8", body.encode(), headers)


def _form_targets(url: str) -> str:
    if not url:
        return "'none'"
    # Browsers apply the list to each redirect after the post, and those are not ours to know.
    parts = urlsplit(url)
    return f"'self' https: {parts.scheme}://{parts.netloc}"
