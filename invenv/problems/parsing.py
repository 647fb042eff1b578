"""Reads a YAML or JSON file as plain data, and nothing else: no tag builds an object."""

import codecs
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from invenv import limits
from invenv.errors import ProblemError, brief

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What copying from a web page or a chat brings along.
_ODD_SPACES = re.compile("[\u00a0\u2007\u202f\u3000]")
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"(\s*:)?|[\[\]{}]')

# Plain scalars follow YAML 1.2, so 1e-3 is a number, and 1:30, no and 2024-01-31 are text.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WHOLE = re.compile(r"[-+]?[0-9][0-9_]{0,30}")
_REAL = re.compile(r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED_DIGITS = re.compile(r"0[0-9_]+")
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq", "null")}
_TOO_DEEP = f"nested more than {limits.NESTING} deep"


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that UTF-16's zero bytes betray."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def read_description(path: Path) -> object:
    """The content of a file: JSON if its name ends in .json, otherwise YAML."""
    is_json = path.suffix.lower() == ".json"
    limit = limits.PROBLEM_FILE_BYTES if is_json else limits.YAML_FILE_BYTES
    try:
        path = path.expanduser()
        with path.open("rb") as file:  # a pipe has no size, so the read is capped as well
            too_large = (size := path.stat().st_size) > limit
            content = (
                b"" if too_large else file.read(size if size and path.is_file() else limit + 1)
            )
    except (OSError, ValueError, RuntimeError) as error:
        raise ProblemError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(content) > limit:
        advice = "" if is_json else "; JSON may be larger"
        raise ProblemError(f"the file is above the limit of {limit // 2**20} MiB{advice}")
    # Every name and value of a problem is ASCII, so a code page matters only within comments.
    text = content.decode(marked_encoding(content) or "utf-8", errors="replace")
    text = _FENCE.sub("", _ODD_SPACES.sub(" ", text.replace("\r\n", "\n").replace("\r", "\n")))
    if not text.strip():
        raise ProblemError("the file is empty")
    return _from_json(text) if is_json else _from_yaml(text)


def _from_json(text: str) -> object:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            raise _json_fault(text)
        return result

    try:
        data = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        hint = ""
        if text.startswith(("//", "/*", "#"), error.pos):
            hint = "; JSON has no comments"
        elif text.startswith(("}", "]"), error.pos) and text[: error.pos].rstrip().endswith(","):
            hint = "; JSON allows no comma after the last entry"
        raise ProblemError(f"line {error.lineno}: invalid JSON: {error.msg}{hint}") from None
    except ProblemError:
        raise
    except RecursionError:
        raise _json_fault(text) from None
    except ValueError:
        raise ProblemError("a number has too many digits") from None
    level = [data]
    for _ in range(limits.NESTING):
        inner = (
            it.values() if type(it) is dict else it for it in level if type(it) in (dict, list)
        )
        level = [value for values in inner for value in values if type(value) in (dict, list)]
    if level:
        raise _json_fault(text)
    return data


def _json_fault(text: str) -> ProblemError:
    """Finds the line of a repeated key or of nesting too deep, which the parser does not tell."""
    open_keys: list[set[str]] = []
    for token in _JSON_TOKEN.finditer(text):
        fault = None
        if token[0] in "[{":
            open_keys.append(set())
            fault = _TOO_DEEP if len(open_keys) > limits.NESTING else None
        elif token[0] in "]}":
            open_keys.pop()
        elif token[1]:
            key = json.loads(token[0].removesuffix(token[1]))
            fault = f"{brief(key)} is given twice" if key in open_keys[-1] else None
            open_keys[-1].add(key)
        if fault:
            return ProblemError(f"line {text.count(chr(10), 0, token.start()) + 1}: {fault}")
    return ProblemError(_TOO_DEEP)


def _from_yaml(text: str) -> object:
    import yaml

    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _YamlBuilder(events).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
        hint = "; indent with spaces, not tabs" if has_tab else ""
        if error.context and error.context_mark and error.context_mark.line != line:
            hint += f" ({error.context} from line {error.context_mark.line + 1})"
        raise ProblemError(f"line {line + 1}: invalid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError:
        stray = re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", text)
        line = text.count("\n", 0, stray.start() if stray else 0)
        raise ProblemError(f"line {line + 1}: a control character; is this a text file?") from None


class _YamlBuilder:
    """Builds data from the parser's events, counting what each alias would expand to."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events, self._size = events, 0
        self._anchors: dict[str, tuple[object, int, int]] = {}

    def document(self) -> object:
        documents: list[object] = []
        for event in self._events:
            if _is(event, "DocumentStart"):
                content, _ = self._value(next(self._events), 1)
                if content is not None and documents:
                    raise _at(event, "a second document; a file holds one problem")
                documents += [content] * (content is not None)
        if not documents:
            raise ProblemError("the file is empty")
        return documents[0]

    def _value(self, event: Any, depth: int) -> tuple[Any, int]:
        """The value that starts with this event, and its levels of nesting."""
        size_before = self._size
        value: Any
        if _is(event, "Alias"):
            if event.anchor not in self._anchors:
                raise _at(event, f"the alias *{event.anchor} names no finished anchor above it")
            value, size, height = self._anchors[event.anchor]
            self._size += size
            if self._size > limits.YAML_VALUES:
                raise _at(
                    event, f"aliases expand beyond the limit of {limits.YAML_VALUES:,} values"
                )
            if depth + height - 1 > limits.NESTING:
                raise _at(event, _TOO_DEEP)
            return value, height
        if event.tag is not None and event.tag not in _TAGS:
            raise _at(event, f"the tag {brief(event.tag)} is not allowed; a problem is plain data")
        self._size += 1
        if _is(event, "Scalar"):
            value, height = _scalar(event), 0
        elif depth > limits.NESTING:
            raise _at(event, _TOO_DEEP)
        else:
            value, height = self._collection(event, depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._size - size_before, height)
        return value, height

    def _collection(self, start: Any, depth: int) -> tuple[Any, int]:
        entries, height = [], 0
        while not _is(event := next(self._events), "SequenceEnd", "MappingEnd"):
            value, inner_height = self._value(event, depth + 1)
            entries.append((event, value))
            height = max(height, inner_height)
        if _is(start, "SequenceStart"):
            return [value for _, value in entries], height + 1
        own: dict[str, Any] = {}
        for (event, key), (_, value) in zip(entries[::2], entries[1::2], strict=True):
            if not isinstance(key, str):
                raise _at(event, f"a field's name must be text, not {brief(key)}")
            if key in own:
                raise _at(event, f"{brief(key)} is given twice")
            own[key] = value
        merged = own.pop("<<", [])
        for inherited in merged if isinstance(merged, list) else [merged]:
            if not isinstance(inherited, dict):
                raise _at(start, "<< takes a mapping, or a list of them")
            own = inherited | own
        return own, height + 1


def _scalar(event: Any) -> object:
    text: str = event.value
    if event.style or (event.tag or "").endswith("str"):
        return text
    if _GROUPED_DIGITS.fullmatch(text.lstrip("+-")):
        raise _at(event, f"{text} has a leading zero: it may be octal, or the end of 1,000")
    if _WHOLE.fullmatch(text):
        return int(text.replace("_", ""))
    if _REAL.fullmatch(text):
        return float(text.replace("_", ""))
    return _WORDS.get(text.lower(), text)


def _is(event: Any, *kinds: str) -> bool:
    return type(event).__name__.removesuffix("Event") in kinds


def _at(event: Any, message: str) -> ProblemError:
    return ProblemError(f"line {event.start_mark.line + 1}: {message}")
