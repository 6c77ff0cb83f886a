"""From the bytes of a study file, as an editor or a word processor saved them, to its document."""

import codecs
import json
import math
import re
from collections.abc import Hashable
from typing import Any, ClassVar

import yaml

_TAG = "tag:yaml.org,2002:"
# The core schema of YAML 1.2. PyYAML's own is 1.1, where `no` is false, 010 is 8 and 1:30 is 90.
_CORE_SCHEMA = {
    "null": "~|null|Null|NULL|",
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": "[-+]?[0-9]+|0o[0-7]+|0x[0-9a-fA-F]+",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": "<<",
}
_MAX_VALUES = 1_000_000
_LABEL_LISTS = ("choices", "items")
_CURLY_QUOTES = "\u2018\u2019\u201a\u201c\u201d\u201e"
_UNDECODED = "\ufffd"
_NOT_UTF8 = "it is not UTF-8, but perhaps a Windows code page; save the file as UTF-8"
_CURLY = "it has a curly quote; use a straight one (\" or ')"
_UNSEEN = re.compile("[\u00a0\u200b\u2060\u202f\ufeff]")
_UNSEEN_MEND = "it has a no-break or invisible space; type it again with ordinary spaces"
_SUSPECTS = (
    (re.compile(f"[{_CURLY_QUOTES}]"), _CURLY),
    (_UNSEEN, _UNSEEN_MEND),
    (re.compile("^ *[\u2013\u2014\u2022] "), "it starts with a dash or a bullet; use a hyphen (-)"),
)


class Unreadable(Exception):
    """Its message names the line, where there is one, and the cause."""

    def __init__(self, line: int | None, cause: str) -> None:
        super().__init__(f"line {line}: {cause}" if line else cause)


def parse_yaml(content: bytes) -> Any:
    text = _decode(content)
    try:
        return yaml.load(text, _Loader)
    except yaml.reader.ReaderError as error:
        cause = f"it has the control character U+{error.character:04X}; save the file as plain text"
        raise Unreadable(text.count("\n", 0, error.position) + 1, cause) from error
    except yaml.MarkedYAMLError as error:
        raise _syntax_fault(text, error) from error
    except OverflowError as error:
        raise Unreadable(None, "a \\U escape names no character; put the text in single quotes") from error


def parse_json(content: bytes) -> Any:
    text = _decode(content)
    if _UNDECODED in text:
        raise Unreadable(text.count("\n", 0, text.index(_UNDECODED)) + 1, _NOT_UTF8)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            parse_yaml(content)  # JSON is YAML too, and that reader knows the lines
            raise Unreadable(None, "a key is given twice; keep one")
        return mapping

    try:
        return json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise Unreadable(error.lineno, _suspect(text, error.lineno) or _json_cause(error)) from error


def _json_cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not error.doc.strip():
        return "the file is empty"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove it, or write the study in YAML"
    if before.endswith(",") and rest.startswith(("}", "]")):
        return "a comma comes before the closing bracket; remove it"
    return error.msg


def _decode(content: bytes) -> str:
    """Bytes that fit no Unicode encoding become U+FFFD, which does no harm in a comment."""
    encoding = json.detect_encoding(content)  # by the byte-order mark, or else by the pattern of NULs
    text = codecs.decode(content, encoding, "replace").lstrip("\ufeff").rstrip("\x1a")
    text = re.sub("\r+\n|\r", "\n", text)
    text = re.sub(r"(?m)^```\w* *$", "", text)  # the fence of a block copied from Markdown
    return re.sub("(?m)^[ \u00a0]+", lambda indent: " " * len(indent[0]), text)  # as a web page indents


def _suspect(text: str, line: int) -> str | None:
    written = text.split("\n")[line - 1].partition(" #")[0]
    return next((cause for pattern, cause in _SUSPECTS if pattern.search(written)), None)


def _syntax_fault(text: str, error: yaml.MarkedYAMLError) -> Unreadable:
    line = min(error.problem_mark.line if error.problem_mark else 0, text.count("\n")) + 1
    begun = error.context_mark.line + 1 if error.context_mark else line
    cause = " ".join(filter(None, (error.context, f"from line {begun}" if begun < line else "")))
    cause = ", ".join(filter(None, (cause, error.problem)))
    return Unreadable(line, _suspect(text, line) or cause)


def _fault(node: yaml.Node, cause: str) -> Unreadable:
    return Unreadable(node.start_mark.line + 1, cause)


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        None: [(_TAG + name, re.compile(rf"(?:{pattern})\Z")) for name, pattern in _CORE_SCHEMA.items()]
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._values = 0
        self._sizes: dict[Any, int] = {}

    def scan_to_next_token(self) -> None:
        """A tab may separate, though not indent. PyYAML allows neither."""
        while True:
            super().scan_to_next_token()
            if self.peek() != "\t":
                return
            before = self.buffer[self.pointer - self.column : self.pointer]
            after = self.buffer[self.pointer :].partition("\n")[0].strip(" \t\0")
            if not (self.flow_level or before.strip() or after[:1] in ("", "#")):
                raise Unreadable(self.line + 1, "it is indented with a tab; use spaces")
            self.forward()

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Counts the values as if each alias were written out, since aliases of aliases multiply."""
        event, before = self.peek_event(), self._values  # type: ignore[no-untyped-call]
        node = super().compose_node(parent, index)
        line = event.start_mark.line + 1
        if not isinstance(event, yaml.AliasEvent):
            if event.tag not in (None, "!", _TAG + "str") and not _fits_its_tag(node):
                tag = event.tag.replace(_TAG, "!!")[:40]
                raise Unreadable(line, f"JSON cannot carry this value as {tag}; remove the tag")
            self._values += 1 + len(node.value) // 100 if node else 1  # a long text counts as many
            self._sizes[node] = self._values - before
        elif node not in self._sizes:
            raise Unreadable(line, f"the alias *{event.anchor} stands inside its own anchor; remove it")
        else:
            self._values += self._sizes[node]
        if self._values > _MAX_VALUES:
            raise Unreadable(
                line, f"it has over {_MAX_VALUES:,} values with its aliases written out; use fewer"
            )
        return node

    def compose_scalar_node(self, anchor: Any) -> yaml.ScalarNode:
        node = super().compose_scalar_node(anchor)
        if _UNDECODED in node.value:
            raise _fault(node, _NOT_UTF8)
        if node.style is None and node.value.startswith(tuple(_CURLY_QUOTES)):
            raise _fault(node, _CURLY)
        if node.style is None and _UNSEEN.search(node.value):
            raise _fault(node, _UNSEEN_MEND)
        return node

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        lines: dict[Hashable, int] = {}
        for key, value in node.value:
            _check_entry(key, value, lines.get(str(key.value)))
            lines[key.value] = key.start_mark.line + 1
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
            if key.value in _LABEL_LISTS and isinstance(value, yaml.SequenceNode):
                _keep_codes(value)
        return node

    def construct_whole(self, node: yaml.ScalarNode) -> int:
        return int(node.value, 0 if node.value.startswith(("0o", "0x")) else 10)

    def construct_finite(self, node: yaml.ScalarNode) -> float:
        if not math.isfinite(number := self.construct_yaml_float(node)):
            raise _fault(node, f"{node.value} is no finite number; give one")
        return number


_Loader.add_constructor(_TAG + "int", _Loader.construct_whole)
_Loader.add_constructor(_TAG + "float", _Loader.construct_finite)


def _fits_its_tag(node: Any) -> bool:
    """Only the tags of what JSON can carry are taken."""
    kind = node.tag.removeprefix(_TAG)
    if isinstance(node, yaml.ScalarNode):
        return kind in _CORE_SCHEMA and bool(re.fullmatch(_CORE_SCHEMA[kind], node.value))
    return bool(kind == ("seq" if isinstance(node, yaml.SequenceNode) else "map"))


def _check_entry(key: yaml.Node, value: yaml.Node, earlier_line: int | None) -> None:
    if not isinstance(key, yaml.ScalarNode):
        raise _fault(key, "a key must be a name; quote text that has braces or brackets")
    if earlier_line:
        raise _fault(key, f"the key {key.value!r} is given twice, first on line {earlier_line}; keep one")
    if key.tag in (_TAG + "int", _TAG + "float") and value.tag == _TAG + "null":
        raise _fault(key, f"a comma cuts a number before {key.value}; write it like 2000 or 0.5")


def _keep_codes(labels: yaml.SequenceNode) -> None:
    """A choice such as 007 is a code, whose zeros matter."""
    for label in labels.value:
        if label.tag == _TAG + "int" and re.fullmatch("0[0-9]+", label.value):
            label.tag = _TAG + "str"
