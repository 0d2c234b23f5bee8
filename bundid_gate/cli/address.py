"""An address on the command line, as the path that would reach the gate."""

import re

import click

from bundid_gate.config.schema import Settings
from bundid_gate.login.addresses import escaped, is_below


def arriving_path(address: str, settings: Settings) -> bytes:
    """A path is taken as it arrives. A whole URL is what the browser shows."""
    if is_below(address, settings.public_url):
        is_kept = settings.ingress_strips_prefix is False
        address = address.removeprefix(settings.origin if is_kept else settings.public_url)
    elif not address.startswith("/"):
        raise click.UsageError(f"the path must start with / or with {settings.public_url}")
    path = re.split("[?#]", address, maxsplit=1)[0] or "/"
    return escaped(path.encode(errors="surrogateescape")).encode()
