import json

import click

from bundid_gate.config.json_schema import json_schema


@click.command("schema")
def command() -> None:
    """Print the JSON Schema of gate.yaml, for editors."""
    click.echo(json.dumps(json_schema(), indent=2))
