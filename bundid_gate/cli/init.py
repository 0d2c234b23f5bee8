import os
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import click
from pydantic import TypeAdapter, ValidationError

from bundid_gate.config.new import KEY_FILES, gate_yaml, write_keys, write_new
from bundid_gate.config.values import PublicUrl, Text


class _Setting(click.ParamType):  # type: ignore[type-arg]
    """Checked as gate.yaml's value will be."""

    def __init__(self, name: str, kind: Any) -> None:
        self.name, self._kind = name, TypeAdapter[str](kind)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return self._kind.validate_python(value)
        except ValidationError as error:
            self.fail(error.errors()[0]["msg"].removeprefix("Value error, "), param, ctx)


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--public-url", required=True, type=_Setting("url", PublicUrl), help="What the browser sees."
)
@click.option(
    "--organization", required=True, type=_Setting("name", Text), help="The name BundID shows."
)
@click.option(
    "--online-service-id", required=True, type=_Setting("id", Text), help="Such as BMI-A1234."
)
def command(folder: Path, public_url: str, organization: str, online_service_id: str) -> None:
    """Write gate.yaml and new keys into DIR. Nothing is overwritten."""
    file, keys = folder / "gate.yaml", folder / "keys"
    paths = [file, *(keys / name for name in KEY_FILES)]
    if taken := [str(path) for path in paths if os.path.lexists(path)]:
        raise click.ClickException(f"nothing was written, as these exist: {', '.join(taken)}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_keys(keys, urlsplit(public_url).hostname or "")
        write_new(file, gate_yaml(public_url, organization, online_service_id).encode(), 0o644)
    except OSError as error:
        raise click.ClickException(f"{error.filename}: {error.strerror}") from None
    click.echo(f"Wrote {file} and {len(KEY_FILES)} files in {keys}. Keep the keys secret.")
    click.echo("Next: edit the routes, and give BundID what `bundid-gate metadata` prints.")
