"""Ways of logging in."""

from collections.abc import Collection

# In the order that the extension's schema prescribes.
METHODS = ("Authega", "Benutzername", "Diia", "eID", "eIDAS", "Elster", "FINK")

# BundID reports Smart-eID under its own name, but it can only be asked for as eID.
_BY_FOLDED_NAME = {method.casefold(): method for method in METHODS} | {"smart-eid": "eID"}


def find_method(name: str) -> str | None:
    return _BY_FOLDED_NAME.get(name.strip().casefold())


def switches(enabled: Collection[str], disabled: Collection[str]) -> dict[str, bool]:
    """What a request says of each method that is named. A name in both lists is enabled."""
    return {m: m in enabled for m in METHODS if m in enabled or m in disabled}


def offered(stated: dict[str, bool]) -> frozenset[str]:
    """The methods that a request leaves: those it enables, or else all that it does not name."""
    enabled = frozenset(method for method, on in stated.items() if on)
    return enabled or frozenset(METHODS).difference(stated)
