"""The rules of a configuration, and the strictest of them for a request."""

from collections.abc import Iterator

from bundid_gate import limits
from bundid_gate.bundid.attributes import BPK2, PROVED_BY
from bundid_gate.cache import BoundedCache
from bundid_gate.config.load import Config
from bundid_gate.config.route_checks import accepted_methods
from bundid_gate.config.schema import Route
from bundid_gate.exchange import Request
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.rules.need import Condition, Need, strictest
from bundid_gate.rules.readings import readings
from bundid_gate.rules.tree import Rule, Tree
from bundid_gate.text import fold

_METHOD_OVERRIDES = (b"x-http-method-override", b"x-http-method", b"x-method-override")
_LONGEST_CACHED_PATH = 256


class RuleTable:
    def __init__(self, config: Config) -> None:
        settings = config.settings
        self.routes = [(route, _need(route, config)) for route in settings.routes]
        self.default = _need(Route(path="/"), config, "(no rule)")
        self._tree = Tree(rule for route, need in self.routes for rule in _rules(route, need))
        self._prefix = "" if settings.ingress_strips_prefix else settings.public_path
        self._keeps_prefix = settings.ingress_strips_prefix is False
        self._rules_name_prefix = any(
            f"{route.path}/".startswith(f"{self._prefix}/") for route in settings.routes
        )
        self._overrides = frozenset(s for name in _METHOD_OVERRIDES for s in spellings(name))
        self._cache = BoundedCache[tuple[str, bytes, bool], Need](limits.CACHED_PATHS)

    def need(self, request: Request) -> Need:
        key = (request.method, request.path, request.mounted)
        need = self._cache.get(key)
        if need is None:
            need = self.need_for(*key)
            if len(request.path) + len(request.method) <= _LONGEST_CACHED_PATH:
                self._cache.put(key, need)
        if not self._overrides.isdisjoint(request.headers):
            need = self.need_for(self.methods_of(request), request.path, request.mounted)
        return need

    def methods_of(self, request: Request) -> str:
        """Its own, and after commas those that an app may take in its place."""
        stated = (request.header(name) for name in self._overrides.intersection(request.headers))
        named = {method.strip().upper() for value in stated for method in value.split(",")}
        return ",".join([request.method, *sorted(named - {request.method})])

    def need_for(self, method: str, path: bytes, mounted: bool = False) -> Need:
        """`method` may be several, with commas between them."""
        if len(path) > limits.PATH_BYTES:
            raise Refusal(Reason.ADDRESS_TOO_LONG, limit=f"path: at most {limits.PATH_BYTES} bytes")
        methods = method.upper().split(",")
        if len(methods) > 1 + len(_METHOD_OVERRIDES):
            raise Refusal(Reason.PATH_AMBIGUOUS, "the request names too many methods")
        if "HEAD" in methods:
            methods.append("GET")
        needs: list[Need] = []
        for reading in readings(path):
            for each in methods:
                if self._prefix:
                    needs += self._around_prefix(each, reading, self._keeps_prefix and not mounted)
                else:
                    needs += self._tree.find(each, reading, [self.default])
        return strictest(needs)

    def _around_prefix(self, method: str, path: str, is_kept: bool) -> list[Need]:
        """Rules are written below the path of public_url, which may still be on this path.

        Even a mounted app may see it: a client can often make a mount point up.
        """
        find, default = self._tree.find, [self.default]
        depth = self._prefix.count("/") + 1
        head = "/".join(path.split("/", depth)[:depth])
        below = path[len(head) :] or "/"
        if is_kept and head == self._prefix:
            return find(method, below, default)
        needs = find(method, path, default)
        if is_kept:
            needs += default  # It lies outside of what the rules speak of.
        if fold(head) == fold(self._prefix):
            # Rules that were written with the prefix say nothing of the path without it.
            needs += find(method, below, [] if self._rules_name_prefix else default)
        return needs


def spellings(header: bytes) -> set[bytes]:
    """The names that CGI, WSGI and PHP make the same variable of."""
    first, *rest = header.lower().split(b"-")
    names = {first}
    for part in rest:
        names = {name + joint + part for name in names for joint in (b"-", b"_", b".")}
    return names


def _rules(route: Route, need: Need) -> Iterator[Rule]:
    methods = frozenset(route.methods) if route.methods else None
    if methods and "GET" in methods:
        methods |= {"HEAD"}
    yield Rule(route.segments, route.exact, methods, need)
    if route.exact and route.segments and route.path.endswith("/"):
        yield Rule([*route.segments, ""], True, methods, need)


def _need(route: Route, config: Config, name: str = "") -> Need:
    settings, attributes = config.settings, config.attributes
    wanted = attributes.listed
    if route.attributes is not None:
        wanted = tuple(attributes[name] for name in route.attributes)
    idp = route.idp or settings.default_idp
    is_bundid = idp in settings.active_for_idp
    spell = str.casefold if is_bundid else str
    conditions = frozenset(
        Condition(
            attributes[name].oid,
            frozenset(map(spell, demand.one_of)) if demand.one_of else None,
            demand.verified or 0,
            ignores_case=is_bundid,
        )
        for name, demand in route.require.items()
    )
    methods = accepted_methods(route, settings)
    ask = {each.oid for each in wanted} | {condition.oid for condition in conditions}
    if is_bundid:
        ask |= {BPK2} if attributes.wants_bpk2 else set()
        # BundID refuses a request for no attribute, and this one says nothing of the person.
        ask |= {PROVED_BY} if methods is not None or not ask else set()
    return Need(
        name=name or _name(route),
        level=0 if route.public else max(route.loa or 1, settings.minimum_loa),
        idp=route.idp if route.public else idp,
        ask=frozenset(ask),
        forward=frozenset(each for each in wanted if each.claim),
        conditions=conditions,
        methods=methods,
    )


def _name(route: Route) -> str:
    words = [",".join(route.methods or ()), route.path, "(exact)" if route.exact else ""]
    return " ".join(filter(None, words))
