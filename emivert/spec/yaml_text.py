"""YAML 1.2 text to plain values with their lines, and back. Nothing in it is ever constructed or run."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from emivert.spec.limits import MAX_ALIASES, MAX_NESTING, MAX_VALUES

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.inf|\.nan", re.IGNORECASE)
_OTHER_BASE = re.compile(r"0x[0-9a-fA-F]{1,50}|0o[0-7]{1,50}")
_ODD_SPACE = re.compile("[\xa0\u2009\u202f]")
"""Text copied from a page comes with these, which YAML takes for letters."""
_TEXT_KEYS = (
    "title",
    "file",
    "path",
    "reference",
    "table",
    "name",
    "curve",
    "variable",
    "reference_variable",
)
"""Their values are taken as typed, so 007 and 1.10 are not numbers."""
_HINTS = {
    "mapping values are not allowed": "check the indentation, and put quotes around text that holds ': '",
    "cannot start any token": "indent with spaces, not tabs, and quote text that begins with % or @",
    "nesting depth": f"a spec has a limit of {MAX_NESTING} levels",
    "tab character": "indent with spaces, not tabs",
    "expected ',' or": "a bracket is left open or a comma is missing",
    "expected key": "check the indentation",
    "'-' indicator": "check the indentation",
}
_HINTS_BY_LINE = {
    r"^```": "remove the lines of ``` that were copied with the spec",
    r"(: |- |[\[,] ?)\*\S*[.*/]|\{(source|receiver)\b": "put quotes around a pattern of files, as in '*.edi'",
    r'"[^"]*\\[^"]*"': "write / between folders, since a backslash has a meaning in double quotes",
    r"\] *[^\W\d]\S*\s*$": "give each number its own unit, as in [2400 ft, 2600 ft]",
}
"""What the line at fault may look like. These are more to the point than those of the parser's words."""


class YamlError(ValueError):
    """Text that cannot be read any further."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


@dataclass
class Document:
    tree: Any = None
    lines: dict[str, int] = field(default_factory=dict)
    """The line of each dotted key, from 1."""
    repeats: list[tuple[str, int, int]] = field(default_factory=list)
    """Each key that is given twice, with both lines."""


def parse(text: str, under: str = "") -> Document:
    """A whole document, or the value of the key `under`. Raises `YamlError`."""
    text = _ODD_SPACE.sub(" ", text)
    if bad := yaml.reader.Reader.NON_PRINTABLE.search(text):
        raise YamlError(text.count("\n", 0, bad.start()) + 1, f"the character {bad[0]!r} is not allowed")
    try:
        return _Builder(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))).build(
            (under,) if under else ()
        )
    except yaml.MarkedYAMLError as error:
        line, problem = error.problem_mark.line + 1 if error.problem_mark else 1, error.problem or ""
        if error.context_mark and (start := error.context_mark.line + 1) != line:
            problem += f" (in what begins on line {start})"
        typed = "".join(text.split("\n")[line - 1 : line])[:1000]
        hints = [f"; {hint}" for look, hint in _HINTS_BY_LINE.items() if re.search(look, typed)][:1]
        hints = hints or [f"; {hint}" for symptom, hint in _HINTS.items() if symptom in problem]
        raise YamlError(line, f"not valid YAML: {problem}{''.join(hints)}") from None


def dump(tree: Any) -> str:
    """Text that `parse` reads back as the same values."""
    text = yaml.dump(tree, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=110)
    return _ODD_SPACE.sub(lambda space: f"\\u{ord(space[0]):04x}", text)


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _OTHER_BASE.fullmatch(text):
        return int(text, 0)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return float(text) if _FLOAT.fullmatch(text) else text


class _Builder:
    """Builds values from the parser's events, and stops at the first limit that is passed."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.document = Document()
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.values = self.aliases = self.deepest = 0

    def build(self, path: tuple[str, ...]) -> Document:
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                if self.document.tree is None:
                    self.document.tree = self._value(event, path)
                elif self._value(event, path) is not None:
                    raise YamlError(_line(event), "a second document begins here; a spec is one document")
        return self.document

    def _value(self, event: Any, path: tuple[str, ...]) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, len(path))
        before, deepest_before, self.deepest = self.values, self.deepest, 0
        self._count(event, 1, len(path))
        tag = (event.tag or "").replace("tag:yaml.org,2002:", "!!")
        if tag not in ("", "!!str", "!!int", "!!float", "!!bool", "!!null", "!!seq", "!!map"):
            raise YamlError(_line(event), f"the tag {tag} is not allowed; a spec holds only plain values")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or tag == "!!str" else _scalar(event.value)
            if value is not None and path and path[-1] in _TEXT_KEYS:
                value = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._entry(item, (*path, str(n)), item) for n, item in enumerate(self._members())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before, self.deepest - len(path)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def _mapping(self, path: tuple[str, ...]) -> dict[str, Any]:
        mapping, lines = {}, dict[str, int]()
        for event in self._members():
            if not isinstance(event, yaml.ScalarEvent):
                raise YamlError(_line(event), "a key must be a plain word")
            if (key := event.value) in lines:
                self.document.repeats.append((".".join((*path, key)), lines[key], _line(event)))
            lines[key] = _line(event)
            mapping[key] = self._entry(next(self.events), (*path, key), event)
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise YamlError(lines["<<"], "<< merges only mappings")
            mapping = defaults | mapping
        return mapping

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _entry(self, event: Any, path: tuple[str, ...], label: Any) -> Any:
        if len(path[-1]) > 200:
            raise YamlError(_line(label), "a key is longer than 200 characters")
        self.document.lines[".".join(path)] = _line(label)
        return self._value(event, path)

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise YamlError(_line(event), f"*{event.anchor} names no anchor that is complete before it")
        self.aliases += 1
        if self.aliases > MAX_ALIASES:
            raise YamlError(_line(event), f"there are more aliases than the limit of {MAX_ALIASES}")
        value, size, height = self.anchors[event.anchor]
        self._count(event, size, depth + height)
        return copy.deepcopy(value)

    def _count(self, event: Any, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > MAX_NESTING:
            raise YamlError(_line(event), f"the nesting is deeper than the limit of {MAX_NESTING} levels")
        if self.values > MAX_VALUES:
            message = f"there are more values than the limit of {MAX_VALUES:,}, counting those of aliases"
            raise YamlError(_line(event), message)


def _line(event: Any) -> int:
    return event.start_mark.line + 1


class _Dumper(yaml.SafeDumper):
    """Writes lists of numbers on one line, and quotes whatever YAML 1.1 or 1.2 would not read as text."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        style = '"' if not data.isprintable() or not isinstance(_scalar(data), str) else None
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        flat = not any(isinstance(item, dict | list) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flat)


_Dumper.add_representer(str, _Dumper.represent_str)
_Dumper.add_representer(list, _Dumper.represent_list)
