"""The rules of a configuration, and the strictest of them for a request."""

from collections.abc import Iterator
from functools import reduce

from bundid_gate import limits
from bundid_gate.bundid.attributes import BPK2, PROVED_BY
from bundid_gate.cache import BoundedCache
from bundid_gate.config.load import Config
from bundid_gate.config.route_checks import accepted_methods
from bundid_gate.config.schema import Route
from bundid_gate.exchange import Request
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.rules.need import Condition, Need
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
        rules = [rule for route, need in self.routes for rule in _rules(route, need)]
        self._as_written = Tree(rules)
        self._any_case = Tree(r._replace(segments=tuple(map(fold, r.segments))) for r in rules)
        self._prefix = settings.public_path.encode()
        self._strips_prefix = settings.ingress_strips_prefix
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
            named = {
                method.strip().upper()
                for name in self._overrides.intersection(request.headers)
                for method in request.header(name).split(",")
            }
            if len(named) > len(_METHOD_OVERRIDES):
                raise Refusal(Reason.PATH_AMBIGUOUS, "the request names too many methods")
            for method in named:
                need = need.and_also(self.need_for(method, request.path, request.mounted))
        return need

    def need_for(self, method: str, path: bytes, mounted: bool = False) -> Need:
        if len(path) > limits.PATH_BYTES:
            raise Refusal(Reason.ADDRESS_TOO_LONG, limit=f"path: at most {limits.PATH_BYTES} bytes")
        methods = ("HEAD", "GET") if method.upper() == "HEAD" else (method.upper(),)
        needs: list[Need] = []
        for reading, is_certain in self._routed(path, mounted):
            for each in methods:
                fallback = [self.default] if is_certain else []
                needs += self._as_written.find(each, reading) or fallback
                needs += self._any_case.find(each, fold(reading))
        return reduce(Need.and_also, needs)

    def _routed(self, path: bytes, mounted: bool) -> Iterator[tuple[str, bool]]:
        """Each reading, and whether it counts even where no rule covers it.

        Rules are written below the path of public_url. Unless we know whether that prefix is
        still on the path, the reading without it can only make the result stricter.
        """
        prefix = self._prefix.decode()
        is_kept = self._strips_prefix is False and not mounted
        for reading in readings(path):
            below = None
            if (
                prefix
                and not self._strips_prefix
                and f"{fold(reading)}/".startswith(fold(prefix) + "/")
            ):
                below = reading[len(prefix) :] or "/"
            if below is not None and is_kept:
                yield below, True
                continue
            yield reading, True
            if below is not None and not mounted:
                yield below, False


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
    yield Rule(tuple(route.segments), route.exact, methods, need)
    if route.exact and route.segments and route.path.endswith("/"):
        yield Rule((*route.segments, ""), True, methods, need)


def _need(route: Route, config: Config, name: str = "") -> Need:
    settings, attributes = config.settings, config.attributes
    wanted = attributes.listed
    if route.attributes is not None:
        wanted = tuple(attributes[name] for name in route.attributes)
    conditions = frozenset(
        Condition(
            attributes[name].oid,
            frozenset(map(str.casefold, demand.one_of)) if demand.one_of else None,
            demand.verified or 0,
        )
        for name, demand in route.require.items()
    )
    methods = accepted_methods(route, settings)
    idp = route.idp or settings.default_idp
    ask = {each.oid for each in wanted} | {condition.oid for condition in conditions}
    if idp in settings.active_for_idp:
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
