from pathlib import Path

import click

from bundid_gate.cli.common import config_option
from bundid_gate.config.load import load_config


@click.command("metadata")
@config_option
def command(config: Path) -> None:
    """Print the service's SAML metadata, to upload to BundID."""
    loaded = load_config(config, with_idp_metadata=False)
    for warning in loaded.warnings:
        click.echo(str(warning), err=True)
    click.echo(loaded.service_metadata(), nl=False)
