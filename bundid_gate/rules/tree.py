"""Finding the most specific rules for one reading of a path, in time that rules do not add to."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from bundid_gate.rules.need import Need


class Rule(NamedTuple):
    segments: tuple[str, ...]
    exact: bool
    methods: frozenset[str] | None
    need: Need

    @property
    def specificity(self) -> tuple[int, int, bool, bool]:
        literal = len(self.segments) - self.segments.count("*")
        return len(self.segments), literal, self.exact, self.methods is not None


@dataclass(slots=True)
class _Node:
    children: dict[str, "_Node"] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)


class Tree:
    def __init__(self, rules: Iterable[Rule]) -> None:
        self._root = _Node()
        for rule in rules:
            node = self._root
            for segment in rule.segments:
                node = node.children.setdefault(segment, _Node())
            node.rules.append(rule)

    def find(self, method: str, path: str) -> list[Need]:
        """More than one where rules are equally specific; none where no rule covers the path."""
        segments = path.split("/")[1:] if path != "/" else []
        best: list[Rule] = []
        nodes, depth = [self._root], 0
        while nodes:
            at_end = depth == len(segments)
            best = [
                rule
                for node in nodes
                for rule in node.rules
                if (at_end or not rule.exact) and (rule.methods is None or method in rule.methods)
            ] or best
            if at_end:
                break
            segment = segments[depth]
            depth += 1
            # The nothing after a trailing slash is not a segment.
            names = {segment, "*"} if segment or depth < len(segments) else {segment}
            nodes = [node.children[n] for node in nodes for n in names if n in node.children]
        if len(best) > 1:
            top = max(rule.specificity for rule in best)
            best = [rule for rule in best if rule.specificity == top]
        return [rule.need for rule in best]
