"""Writing a file so that it appears whole or not at all."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from fsp._support.errors import InputError
from fsp._support.messages import shown


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be text or a Path, got {shown(path)}")
    return Path(os.fsdecode(path)).expanduser()


def check_writable(path: str | os.PathLike[str]) -> Path:
    given = as_path(path)
    if given.is_dir():
        raise InputError(f"cannot write {given}: it is a folder")
    if not given.exists() and not given.resolve().parent.is_dir():
        raise InputError(f"cannot write {given}: there is no folder {given.parent}")
    return given


@contextlib.contextmanager
def atomic_writer(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside the file, and take its place only on success."""
    given = check_writable(path)
    if given.exists() and not given.is_file():  # a pipe or a device must not be replaced
        with given.open("wb") as stream:
            yield stream
        return
    target = given.resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode & 0o777)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
