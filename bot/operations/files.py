"""Writing a file that must be private, and whole or not there at all."""

import itertools
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from bot.errors import Problem


@contextmanager
def private_file(path: Path) -> Iterator[BinaryIO]:
    """Mode 600. It takes its name only once all of it is on the disk."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        handle, draft = tempfile.mkstemp(prefix=f".{path.name}.", suffix=".partial", dir=path.parent)
        try:
            with open(handle, "w+b") as file:
                yield file
                file.flush()
                os.fsync(handle)
            move(Path(draft), path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise Problem(f"Cannot write {path}: {error.strerror}.") from None


def move(source: Path, target: Path) -> None:
    """A new name outlives a power cut only once its folder is synced."""
    source.replace(target)
    if sys.platform != "win32":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def dated(folder: Path, stem: str, moment: datetime, suffix: str = "") -> Path:
    """A name in the folder that nothing has yet."""
    name = f"{stem}-{moment:%Y%m%dT%H%M%SZ}"
    paths = (folder / f"{name}{f'-{number}' if number > 1 else ''}{suffix}" for number in itertools.count(1))
    return next(path for path in paths if not path.exists())
