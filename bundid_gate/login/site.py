"""The parts that the gate and its endpoints share."""

from dataclasses import dataclass

from bundid_gate.config.load import Config
from bundid_gate.exchange import Clock, Request
from bundid_gate.login.addresses import Addresses
from bundid_gate.login.pending import PendingLogins
from bundid_gate.login.recent import RecentLogins
from bundid_gate.login.throttle import Throttle
from bundid_gate.observe.meter import Meter
from bundid_gate.pages.refusals import Refusals
from bundid_gate.pages.render import Pages
from bundid_gate.providers import Provider
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.rules.table import RuleTable
from bundid_gate.session.ended import EndedSessions
from bundid_gate.session.sessions import Sessions, Visit
from bundid_gate.store.choose import open_store
from bundid_gate.token.issuer import Issuer


@dataclass(slots=True, repr=False)
class Call:
    """A request with the gate's cookies read."""

    request: Request
    cookies: dict[bytes, bytes]
    visit: Visit | None
    now: float

    @property
    def live_visit(self) -> Visit | None:
        return self.visit if self.visit and self.visit.level else None


class Site:
    def __init__(self, config: Config, clock: Clock, meter: Meter) -> None:
        self.config, self.settings, self.clock, self.meter = config, config.settings, clock, meter
        self.rules = RuleTable(config)
        self.addresses = Addresses(config.settings, self.rules)
        self.providers = {name: Provider(name, config, clock, meter) for name in self.settings.idps}
        self.store = open_store(config, clock)
        self.sessions = Sessions(config, EndedSessions(self.store, clock, meter), clock)
        self.pending = PendingLogins(config, self.sessions.names, clock)
        self.recent = RecentLogins(config, self.sessions.names, clock)
        self.throttle = Throttle(self.settings.limits.login_starts_per_second, clock)
        self.issuer = Issuer(config)
        self.pages = Pages(config)
        self.refusals = Refusals(self.pages, meter)

    def refuse_other_sites(self, request: Request) -> None:
        if request.comes_from(self.settings.origin) is False:
            raise Refusal(Reason.FOREIGN_ORIGIN)
