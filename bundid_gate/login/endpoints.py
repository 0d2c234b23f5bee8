"""The gate's own paths, and who answers each."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple
from urllib.parse import urlsplit

from bundid_gate.exchange import Decision, Reply, Request
from bundid_gate.login.finish import LoginFinish
from bundid_gate.login.logout import logged_out, logout
from bundid_gate.login.rescue import Rescue
from bundid_gate.login.site import Call, Site
from bundid_gate.login.start import LoginStart
from bundid_gate.login.status import logged_in, session_status
from bundid_gate.pages.replies import as_json, content
from bundid_gate.refusal import Reason, Refusal

_READ = ("GET", "HEAD")
_READ_OR_POST = (*_READ, "POST")


class Endpoint(NamedTuple):
    answer: Callable[[Call], Decision]
    methods: tuple[str, ...] = _READ
    needs_store: bool = False
    """Whether it may answer only while logouts are known."""


class Endpoints:
    def __init__(self, site: Site, rescue: Rescue) -> None:
        self._site = site
        self.is_stopping = False
        settings = site.settings
        files = site.pages.assets | {
            "metadata": ("application/samlmetadata+xml", site.config.service_metadata()),
            "jwks.json": ("application/json", site.issuer.key_set),
        }
        named = {name: Endpoint(partial(_file, *file)) for name, file in files.items()} | {
            "login": Endpoint(LoginStart(site)),
            "acs": Endpoint(LoginFinish(site), _READ_OR_POST),
            "logout": Endpoint(partial(logout, site), _READ_OR_POST),
            "logged-in": Endpoint(partial(logged_in, site)),
            "logged-out": Endpoint(partial(logged_out, site)),
            "session": Endpoint(partial(session_status, site), _READ_OR_POST, needs_store=True),
            "rescue": Endpoint(rescue.offer, needs_store=True),
            "healthz": Endpoint(lambda _: as_json(200, {"alive": True})),
            "readyz": Endpoint(self._readiness),
        }
        by_path = {settings.endpoint_path(name): endpoint for name, endpoint in named.items()}
        by_path[urlsplit(settings.service_acs_url).path] = named["acs"]
        self._by_path = {
            form: endpoint for path, endpoint in by_path.items() for form in self.forms(path)
        }
        self._prefixes = self.forms(settings.endpoint_path(""))

    def forms(self, path: str) -> tuple[bytes, ...]:
        """An ingress may or may not have taken the path of public_url off."""
        prefix = self._site.settings.public_path
        return path.encode(), (
            path[len(prefix) :] if path.startswith(f"{prefix}/") else path
        ).encode()

    def owns(self, path: bytes) -> bool:
        return path.startswith(self._prefixes) or path in self._by_path

    def find(self, request: Request) -> Endpoint:
        endpoint = self._by_path.get(request.path)
        if endpoint is None or request.is_websocket or not request.has_body:
            raise Refusal(Reason.NOT_FOUND)
        if request.method not in endpoint.methods:
            return Endpoint(partial(self._wrong_method, endpoint.methods))
        return endpoint

    def _wrong_method(self, allowed: tuple[str, ...], call: Call) -> Reply:
        reply = self._site.refusals.reply(call.request, Refusal(Reason.METHOD_NOT_ALLOWED))
        reply.headers.append((b"allow", ", ".join(allowed).encode()))
        return reply

    def _readiness(self, _: Call) -> Reply:
        """A store that is down would take all replicas out at once, and the public pages too."""
        site = self._site
        has_metadata = site.providers[site.settings.default_idp].is_known
        is_ready = has_metadata and not self.is_stopping
        facts = {"metadata": has_metadata, "store": not site.sessions.ended.is_failing}
        return as_json(200 if is_ready else 503, {"ready": is_ready} | facts)


def _file(kind: str, data: bytes, _: Call) -> Reply:
    return content(200, kind, data)
