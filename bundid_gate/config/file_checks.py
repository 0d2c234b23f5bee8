"""Checks on the files and folders that a configuration names, other than keys."""

import os
import ssl
from pathlib import Path

import jinja2

from bundid_gate import text
from bundid_gate.config.faults import Findings, Origin, Place
from bundid_gate.config.schema import Settings


def check_state(settings: Settings, folder: Path, findings: Findings) -> None:
    """Creates nothing, as whoever checks is often not the user that will serve."""
    state_dir = folder / settings.state_dir
    if settings.store is None:
        if obstacle := _obstacle(state_dir / "store.sqlite3"):
            message = f"{obstacle}, so nobody could log in; name a folder that can be written"
            findings.fault(("state_dir",), message)
        return
    if settings.store.startswith("sqlite:///") and (
        obstacle := _obstacle(folder / settings.store.removeprefix("sqlite:///"))
    ):
        findings.fault(("store",), f"{obstacle}; name a file in a folder that can be written")
    if any(idp.from_url for idp in settings.idps.values()) and (
        obstacle := _obstacle(state_dir / "metadata.xml")
    ):
        message = f"{obstacle}, so no copy of the metadata is kept; name a folder that can be"
        findings.warn(("state_dir",), f"{message} written")


def _obstacle(file: Path) -> str:
    """Why the file, and others beside it, could not be written; empty if they could."""
    nearest = next(parent for parent in file.parents if os.path.lexists(parent))
    if not os.access(nearest, os.W_OK | os.X_OK) or not nearest.is_dir():
        return f"{nearest} is not a folder that this user can write to"
    if os.path.lexists(file) and (not os.access(file, os.R_OK | os.W_OK) or file.is_dir()):
        return f"{file} is not a file that this user can write to"
    return ""


def check_files(settings: Settings, folder: Path, findings: Findings) -> None:
    ca_files: dict[Place, str | None] = {
        ("proxy", "ca_file"): settings.proxy.ca_file,
        ("store_ca_file",): settings.store_ca_file,
    } | {("idps", name, "ca_file"): idp.ca_file for name, idp in settings.idps.items()}
    for place, name in ca_files.items():
        try:
            if name:
                ssl.create_default_context(cafile=folder / name)
        except OSError:
            findings.fault(place, f"{name} cannot be read as PEM certificates; check the file")
    if settings.pages.templates:
        _check_templates(folder / settings.pages.templates, findings)


def _check_templates(folder: Path, findings: Findings) -> None:
    place = ("pages", "templates")
    if not os.access(folder, os.R_OK) or not folder.is_dir():
        findings.fault(place, f"{folder} is not a folder that can be read; check the path")
        return
    for file in sorted(folder.glob("*.html")):
        try:
            jinja2.Environment(autoescape=True).parse(text.decode(file.read_bytes()))
        except jinja2.TemplateSyntaxError as error:
            findings.fault(place, f"{error.message}", Origin(str(file), error.lineno))
        except (OSError, text.NotText) as error:
            findings.fault(place, str(error), Origin(str(file)))
