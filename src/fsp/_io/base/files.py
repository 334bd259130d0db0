"""The one place that opens, unpacks and decodes files."""

from __future__ import annotations

import bz2
import codecs
import gzip
import itertools
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from fsp._io.base.options import Options
from fsp._io.base.report import some
from fsp._support.errors import InputError

BLOCK = 1 << 20
MOST_BYTES = 256 << 30
MOST_LINE_BYTES = 32 << 20
# Tables of speeds pack 5 to 30 times; a file of one repeated byte, 1,000 times or more.
MOST_EXPANSION = 500
FREE_EXPANSION_BYTES = 64 << 20

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_PACKED = re.compile(rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|PK\x03\x04")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def existing(source: Any) -> Path:
    path = Path(os.path.expanduser(os.fsdecode(source)))  # noqa: PTH111 - Path's can raise
    if not os.fspath(source) or not os.path.exists(path):  # noqa: PTH110 - likewise
        raise InputError(f"{os.fsdecode(source)}: no such file or folder")
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is a pipe or a device; save what it gives to a file first")
    return path


def plain_name(path: Path) -> str:
    """The name in lower case, without a suffix for packing."""
    return (path.stem if path.suffix.lower() in PACKED_SUFFIXES else path.name).lower()


def files_in(folder: Path) -> list[Path]:
    """A folder's files, without the hidden ones and those that editors leave."""
    try:
        found = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}") from None
    return [path for path in found if path.is_file() and not path.name.startswith((".", "~$"))]


def is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_PACKED.match(file.read(8)))


def _members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]


def zip_members(path: Path) -> list[str]:
    """Empty unless the file is a sound zip archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _members(archive)
    except (*_DAMAGE, ValueError):
        return []


def require_modest_zip(path: Path) -> None:
    """For archives that a library unpacks."""
    if zip_members(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > max(FREE_EXPANSION_BYTES, MOST_EXPANSION * path.stat().st_size):
            raise _too_packed(path)


def zip_holds(path: Path, members: str, pattern: bytes) -> bool:
    """Whether any of these members of an archive has this in it."""
    names = [name for name in zip_members(path) if re.fullmatch(members, name)]
    try:
        with zipfile.ZipFile(path) as archive:
            return any(re.search(pattern, archive.read(name)) for name in names)
    except _DAMAGE:
        return False


def _too_packed(path: Path) -> InputError:
    return InputError(
        f"{path} unpacks to over {MOST_EXPANSION} times its size, which is the limit; if you "
        "trust it, unpack it first"
    )


def _unpacking(raw: IO[bytes], path: Path, stack: ExitStack) -> Any:
    start = raw.read(8)
    raw.seek(0)
    if not _PACKED.match(start):
        return raw
    if not start.startswith(b"PK"):
        opener: Any = {b"\x1f": gzip.open, b"B": bz2.open, b"\xfd": lzma.open}[start[:1]]
        return stack.enter_context(opener(raw))
    archive = stack.enter_context(zipfile.ZipFile(raw))
    names = _members(archive)
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise InputError(f"{path} is an office document, where text was expected")
    if len(names) != 1:
        raise InputError(f"{path} holds {len(names)} files ({some(names)}); unpack it first")
    return stack.enter_context(archive.open(names[0]))


def blocks(path: Path, size: int = 0) -> Iterator[bytes]:
    """The file's bytes, unpacked."""
    total = 0
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(path.open("rb"))
            stream = _unpacking(raw, path, stack)
            on_disk = path.stat().st_size
            held: list[bytes] = []  # while a file looks like a bomb, nothing of it is parsed
            while block := stream.read(size or BLOCK):
                total += len(block)
                held.append(block)
                if max(total, on_disk) > MOST_BYTES:
                    raise InputError(f"{path} is larger than the limit of {MOST_BYTES >> 30} GiB")
                if total <= MOST_EXPANSION * raw.tell() or size:
                    yield from held
                    held.clear()
                elif total > FREE_EXPANSION_BYTES:
                    raise _too_packed(path)
            yield from held
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"cannot read {path}: {reason}") from None


def first_bytes(path: Path) -> bytes:
    return next(blocks(path, 1 << 16), b"")


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:64:2], start[1:64:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd:
        return "utf-16-be"
    return None


def _declared_encoding(start: bytes) -> str | None:
    """An XML file's, unless it is Unicode: editors re-encode files and leave the claim."""
    match = _DECLARED.match(start)
    try:
        name = match[1].decode() if match else "utf-8"
        return (
            name if "<é".encode(name, "replace")[:1] == b"<" and "utf" not in name.lower() else None
        )
    except (LookupError, UnicodeError):
        return None


def first_text(path: Path) -> str:
    """Enough of the start to tell the format by."""
    start = first_bytes(path)
    return start.decode(_marked_encoding(start) or "utf-8", "replace")


def is_blank(path: Path) -> bool:
    return not first_text(path).strip("\ufeff \t\r\n,;")


def utf8_blocks(path: Path, options: Options) -> Iterator[bytes]:
    """The file's text as UTF-8, whatever it was saved as."""
    source = blocks(path)
    start = next(source, b"")
    chosen = options.use("encoding")
    known = _marked_encoding(start) or chosen or _declared_encoding(start)
    encoding = known or "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)()
    only_ascii = encoding == "utf-8"
    for block in itertools.chain([start], source, [b""]):
        if only_ascii and block.isascii():
            yield block
            continue
        if only_ascii and not known and not _is_utf8(block, len(block) < BLOCK):
            encoding = "cp1252"
            decoder = codecs.getincrementaldecoder(encoding)()
            options.report.count(
                "read {} as cp1252, for not being UTF-8; set encoding= if that is wrong", 1, "file"
            )
        only_ascii = False
        try:
            yield decoder.decode(block, final=not block).encode()
        except UnicodeError as error:
            at = getattr(error, "start", 0)
            near = block[max(at - 20, 0) : at + 20]
            raise InputError(
                f"{path} is not {encoding} text near {near!r}; name its encoding with encoding="
            ) from None


def _is_utf8(block: bytes, final: bool) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(block, final)
    except UnicodeDecodeError:
        return False
    return True


def line_blocks(path: Path, options: Options, mark: bytes | None = None) -> Iterator[bytes]:
    """UTF-8 blocks that end with `mark` or else where a line does, and not inside quotes."""
    source = filter(None, utf8_blocks(path, options))
    pending = next(source, b"")
    for block in source:
        end = pending.rfind(mark) + 1 if mark else _last_line_end(pending)
        if len(pending) - end > MOST_LINE_BYTES:
            raise InputError(f"{path} has a line over the limit of {MOST_LINE_BYTES >> 20} MiB")
        if end:
            yield pending[:end]
        pending = pending[end:] + block
    if pending:
        yield pending


def _last_line_end(text: bytes) -> int:
    newline = b"\n" if b"\n" in text else b"\r"
    last = end = text.rfind(newline, 0, len(text) - (newline == b"\r")) + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    for _ in range(1000):
        if quotes % 2 == 0 and end:
            return end
        before = text.rfind(newline, 0, max(end - 1, 0)) + 1
        quotes -= text.count(b'"', before, end)
        end = before
    return last  # the odd quote is a stray one, such as an inch mark
