"""What several commands share."""

import os
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

config_option = click.option(
    "-c",
    "--config",
    type=click.Path(path_type=Path),
    default="gate.yaml",
    show_default=True,
    metavar="FILE",
    help="The gate's settings.",
)
host_option = click.option(
    "--host", default="127.0.0.1", show_default=True, help="The address to listen on."
)


def port_option(default: int) -> Callable[[Any], Any]:
    return click.option(
        "--port",
        type=click.IntRange(0, 65535),
        default=default,
        show_default=True,
        metavar="N",
        help="The port to listen on; 0 takes a free one.",
    )


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server(
            (host, port), family=family, backlog=2048, dualstack_ipv6=host == "::"
        )
    except OSError as error:
        cause = (
            os.strerror(error.errno) if error.errno and error.errno > 0 else "the host is unknown"
        )
        raise click.ClickException(f"cannot listen on {host} port {port}: {cause}") from None
