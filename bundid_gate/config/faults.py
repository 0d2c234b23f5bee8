"""What is wrong with a configuration, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeAlias

from bundid_gate.text import printable

Place: TypeAlias = tuple[str | int, ...]
"""The way to a setting, such as ("routes", 2, "loa")."""


@dataclass(frozen=True, slots=True)
class Origin:
    source: str
    """A file, or an environment variable."""
    line: int = 0

    def __str__(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


@dataclass(frozen=True, slots=True)
class Finding:
    origin: Origin
    place: Place
    message: str
    is_fault: bool = True

    def __str__(self) -> str:
        setting = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in self.place)
        parts = (self.origin, "error" if self.is_fault else "warning", setting[1:], self.message)
        return printable(": ".join(str(part) for part in parts if part))


class ConfigError(Exception):
    """The configuration cannot be used. The message has one line for each fault."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__("\n".join(map(str, self.findings)))


class Findings:
    def __init__(self, file: str) -> None:
        self.origins: dict[Place, Origin] = {(): Origin(file, 1)}
        self._found: list[Finding] = []
        self._muted: list[Place] = []

    def origin(self, place: Place) -> Origin:
        while place not in self.origins:
            place = place[:-1]
        return self.origins[place]

    def fault(self, place: Place, message: str, origin: Origin | None = None) -> None:
        self._add(Finding(origin or self.origin(place), place, message))

    def warn(self, place: Place, message: str, origin: Origin | None = None) -> None:
        self._add(Finding(origin or self.origin(place), place, message, is_fault=False))

    def mute(self, place: Place) -> None:
        """Whatever else is found at or below this place only follows from a known fault."""
        self._muted.append(place)

    def is_muted(self, place: Place) -> bool:
        return any(place[: len(muted)] == muted for muted in self._muted)

    def _add(self, finding: Finding) -> None:
        if not self.is_muted(finding.place) and finding not in self._found:
            self._found.append(finding)

    def all(self) -> tuple[Finding, ...]:
        return tuple(sorted(self._found, key=lambda f: (f.origin.source, f.origin.line)))

    def raise_if_faulty(self) -> None:
        if any(finding.is_fault for finding in self._found):
            raise ConfigError(self.all())


def suggest(word: str, choices: Iterable[str]) -> str:
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), by_folded, n=1)
    if close:
        return f'did you mean "{by_folded[close[0]]}"?'
    return f"use one of {', '.join(by_folded.values())}"
