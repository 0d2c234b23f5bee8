from pathlib import Path

import click

from bundid_gate.cli.common import config_option, load_own_side


@click.command("metadata")
@config_option
def command(config: Path) -> None:
    """Print the service's SAML metadata, to upload to BundID."""
    click.echo(load_own_side(config).service_metadata(), nl=False)
