"""Finding the most specific rules for one reading of a path, in time that rules do not add to."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from bundid_gate.rules.need import Need
from bundid_gate.text import fold


class Rule:
    __slots__ = ("exact", "methods", "need", "segments", "specificity")

    def __init__(
        self, segments: list[str], exact: bool, methods: frozenset[str] | None, need: Need
    ) -> None:
        self.segments, self.exact, self.methods, self.need = segments, exact, methods, need
        literal = len(segments) - segments.count("*")
        self.specificity = len(segments), literal, exact, methods is not None

    def is_spelt_like(self, segments: list[str]) -> bool:
        for own, given in zip(self.segments, segments, strict=False):
            if own != given and own != "*":
                return False
        return True


@dataclass(slots=True)
class _Node:
    children: dict[str, "_Node"] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)


_SPECIFICITY = attrgetter("specificity")


class Tree:
    def __init__(self, rules: Iterable[Rule]) -> None:
        self._root = _Node()
        for rule in rules:
            node = self._root
            for segment in rule.segments:
                node = node.children.setdefault(fold(segment), _Node())
            node.rules.append(rule)

    def find(self, method: str, path: str, fallback: list[Need]) -> list[Need]:
        """The most specific rules that are spelt like the path, or else the fallback.

        An app may ignore letter case in some segments and not in others. So each more specific
        rule that differs only in case counts as well.
        """
        segments = _segments(path)
        covering = self._covering(method, _segments(fold(path)))
        covering.sort(key=_SPECIFICITY, reverse=True)
        for rule in covering:
            if rule.is_spelt_like(segments):
                return [each.need for each in covering if each.specificity >= rule.specificity]
        return [rule.need for rule in covering] + fallback

    def _covering(self, method: str, segments: list[str]) -> list[Rule]:
        found: list[Rule] = []
        waiting, last = [(self._root, 0)], len(segments)
        while waiting:
            node, depth = waiting.pop()
            for rule in node.rules:
                if (depth == last or not rule.exact) and (
                    rule.methods is None or method in rule.methods
                ):
                    found.append(rule)
            if depth < last:
                segment = segments[depth]
                depth += 1
                if segment != "*" and (child := node.children.get(segment)):
                    waiting.append((child, depth))
                # The nothing after a trailing slash is not a segment.
                if (segment or depth < last) and (child := node.children.get("*")):
                    waiting.append((child, depth))
        return found


def _segments(path: str) -> list[str]:
    return path.split("/")[1:] if path != "/" else []
