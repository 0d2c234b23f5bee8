"""YAML as plain data with line numbers. Every scalar stays text, so 01067 and NO survive."""

import re
from pathlib import Path
from typing import Any

import yaml

from bundid_gate import text
from bundid_gate.config.faults import ConfigError, Findings, Origin, Place

_STANDARD_TAG = "tag:yaml.org,2002:"
_NULL, _MERGE = _STANDARD_TAG + "null", _STANDARD_TAG + "merge"
_MOST_VALUES = 200_000


def read_yaml(path: Path, findings: Findings) -> dict[str, Any]:
    def stop(message: str, line: int = 0) -> ConfigError:
        findings.fault((), message, Origin(str(path), line))
        return ConfigError(findings.all())

    try:
        content = text.decode(path.read_bytes())
        if odd := re.search("^[ -]*\xa0|:\xa0", content, re.M):
            line = content.count("\n", 0, odd.start()) + 1
            raise stop("has a non-breaking space, as web pages have; use plain spaces", line)
        if content.lstrip().startswith("```"):
            raise stop("starts with a Markdown fence; remove the lines with ```", 1)
        node = yaml.compose(_without_loose_tabs(content), yaml.SafeLoader)
        data = _Reader(str(path), findings).read(node, ()) if node else None
    except OSError as error:
        raise stop(f"cannot be read ({error.strerror}); check the path") from None
    except text.NotText as error:
        raise stop(str(error), error.line) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 0
        raise stop(_explain(error), line) from None
    except yaml.reader.ReaderError as error:
        line = content.count("\n", 0, error.position) + 1
        raise stop("holds a control character; remove it", line) from None
    except RecursionError:
        raise stop("is nested too deeply, or its aliases multiply; write them out") from None
    except (ValueError, OverflowError):
        raise stop("has a \\U escape that is no character; use single quotes") from None
    if data is None:
        raise stop("is empty, or holds only comments", 1)
    if not isinstance(data, dict):
        raise stop("must hold settings in the form `name: value`", 1)
    return data


def parse_value(source: str, variable: str, findings: Findings, place: Place) -> Any:
    """A list or mapping given in one line, as in an environment variable."""
    node = yaml.compose(source, yaml.SafeLoader)
    return _Reader(variable, findings, lines=False).read(node, place) if node else None


def _without_loose_tabs(content: str) -> str:
    """YAML forbids tabs only as indentation, but PyYAML refuses them nearly everywhere."""
    lines = re.findall(r"^([ \t]*(?=[^ \t#\n])|)(.*)$", content, re.M)
    return "\n".join(indentation + rest.replace("\t", " ") for indentation, rest in lines)


def _explain(error: yaml.MarkedYAMLError) -> str:
    # Never str(error): that quotes the line, which may hold a password.
    problem = error.problem or ""
    if "'\\t'" in problem:
        return "is indented with a tab, which YAML does not allow; use spaces"
    if "another document" in problem:
        return "starts a second YAML document; remove the ---"
    if "escape" in problem:
        return "has a backslash between double quotes; use single quotes"
    if re.search("alias|anchor|tag|any token", f"{error.context} {problem}"):
        return "has a value that starts with a sign of YAML's, such as * & ! @ %; put it in quotes"
    begun = f" in what begins at line {error.context_mark.line + 1}" if error.context_mark else ""
    return f"is not valid YAML{begun}: {problem}; check the indentation and the quotes"


class _Reader:
    def __init__(self, source: str, findings: Findings, *, lines: bool = True) -> None:
        self._source, self._findings, self._lines = source, findings, lines
        self._count = 0

    def read(self, node: yaml.Node, place: Place) -> Any:
        self._count += 1
        if self._count > _MOST_VALUES:
            raise RecursionError
        if not node.tag.startswith(_STANDARD_TAG):
            self._findings.fault(place, "starts with !, which YAML drops; put it in quotes")
            self._findings.mute(place)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        if isinstance(node, yaml.SequenceNode):
            return [self._entry(item, item, (*place, i)) for i, item in enumerate(node.value)]
        return None if node.tag == _NULL else node.value

    def _entry(self, label: yaml.Node, node: yaml.Node, place: Place) -> Any:
        self._findings.origins[place] = self._origin(label)
        return self.read(node, place)

    def _origin(self, node: yaml.Node) -> Origin:
        return Origin(self._source, node.start_mark.line + 1 if self._lines else 0)

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            parts = value.value if isinstance(value, yaml.SequenceNode) else [value]
            if key.tag == _MERGE and all(isinstance(part, yaml.MappingNode) for part in parts):
                for part in reversed(parts):
                    merged |= self.read(part, place)
            elif not isinstance(key, yaml.ScalarNode):
                self._findings.fault(place, "a key must be a plain name", self._origin(key))
            elif key.value in own:
                first = self._findings.origin((*place, key.value))
                message = f"is repeated (first at {first}); keep one"
                self._findings.fault((*place, key.value), message, self._origin(key))
            else:
                own[key.value] = self._entry(key, value, (*place, key.value))
        return merged | own
