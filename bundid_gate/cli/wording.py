"""Rules and attributes, in the words that several commands print."""

from bundid_gate.bundid.attributes import BY_OID
from bundid_gate.bundid.levels import NAMES
from bundid_gate.config.load import Config
from bundid_gate.rules.need import Need


def level_name(level: int) -> str:
    return f"{level} ({NAMES[level]})" if level in NAMES else "none"


def attribute_name(oid: str, config: Config) -> str:
    named = (wanted.name for wanted in config.attributes.listed if wanted.oid == oid)
    return next(named, BY_OID[oid].name if oid in BY_OID else oid)


def demands(need: Need, config: Config) -> str:
    """What a session must show beyond its level."""
    found = []
    for condition in need.conditions:
        name = attribute_name(condition.oid, config)
        if condition.one_of:
            found.append(f"{name} is {' or '.join(sorted(condition.one_of))}")
        if condition.verified:
            found.append(f"{name} verified at {condition.verified}")
    ways = [f"login by {' or '.join(sorted(need.methods))}"] if need.methods else []
    return "; ".join(sorted(found) + ways)
