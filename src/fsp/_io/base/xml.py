"""Streaming XML, with no DTD and no entities."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from fsp._io.base import files
from fsp._io.base.options import Options
from fsp._support.errors import InputError

Start = Callable[[dict[str, str], int], object]
End = Callable[[str], object]

_PROLOG = re.compile(
    r"(?:\s|\ufeff|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\]\s*)?>)*+", re.DOTALL
)
CUT_OFF = (
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_PARTIAL_CHAR,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
)


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()


def root_name(path: Path) -> str | None:
    """In lower case; None if the file is not XML."""
    text = files.first_text(path)
    if re.match(r"[\s\ufeff]*<[?!]", text):  # a comment before the root may be long
        text = next(files.utf8_blocks(path, Options(encoding="latin-1"))).decode()
    prolog = _PROLOG.match(text)
    root = re.match(
        r"<([\w:.-]+)(\s+[\w:.-]+\s*=|\s*/?>)", text[prolog.end() if prolog else 0 :][:1000]
    )
    return _local(root[1]) if root else None


def stream(
    path: Path, options: Options, starts: dict[str, Start], ends: dict[str, End] | None = None
) -> None:
    """Call the handlers for the elements that they are named for, in lower case.

    A start handler gets the attributes and the line; an end handler, the text since the last
    start.
    """
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    known: dict[str, tuple[Start | None, End | None]] = {}
    text: list[str] = []

    def refuse_entity(name: str, *_: object) -> NoReturn:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: the entity {name!r} is declared, and "
            "entities are not read; write its value in place"
        )

    def start(name: str, attributes: dict[str, str]) -> None:
        if name not in known:
            known[name] = starts.get(_local(name)), (ends or {}).get(_local(name))
        text.clear()
        if handler := known[name][0]:
            handler(attributes, parser.CurrentLineNumber)

    def end(name: str) -> None:
        if handler := known[name][1]:
            handler("".join(text))

    parser.EntityDeclHandler = refuse_entity
    parser.StartElementHandler = start
    if ends:
        parser.EndElementHandler, parser.CharacterDataHandler = end, text.append
    try:
        started = False
        for block in files.line_blocks(path, options, b">"):
            parser.Parse(block if started else block.lstrip(), False)
            started = True
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if expat.errors.messages[error.code] in CUT_OFF:
            raise InputError(
                f"{path} is cut off at line {error.lineno}, and so is not well-formed XML; "
                "copy it again, or let the program that writes it finish"
            ) from None
        raise InputError(f"{path} is not well-formed XML: {error}") from None
