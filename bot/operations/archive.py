"""The backup file: a line that says what it is, a line that tells the key apart, then numbered, sealed frames.

The first frame is the manifest, the last is null, and each between them is a batch of one table's rows.
Every later release must read this format, so change it only under a new number.
"""

import itertools
import json
import secrets
import zlib
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from cryptography.exceptions import InvalidTag
from pydantic import BaseModel

from bot.errors import Problem
from bot.store.keys import Keys

HEADING = b"qidsbot backup "
FORMAT = b"1"
LARGEST_FRAME = 2**28
"""A damaged length must not have us read gigabytes."""


class Manifest(BaseModel):
    release: str
    revision: str
    made_at: datetime
    last_ids: dict[str, int]


class Batch(NamedTuple):
    table: str
    columns: list[str]
    rows: list[list[Any]]


def write(file: BinaryIO, keys: Keys, manifest: Manifest, batches: Iterable[Batch]) -> None:
    file.write(HEADING + FORMAT + b"\n" + _key_line(keys))
    # With the mark and the number sealed in, no frame can be dropped, moved or taken from another backup.
    mark = secrets.token_hex(8)
    for number, content in enumerate(itertools.chain([manifest.model_dump(mode="json")], batches, [None])):
        frame = keys.seal(zlib.compress(json.dumps([mark, number, content], default=str).encode(), 1))
        file.write(len(frame).to_bytes(4) + frame)


def read(file: BinaryIO, keys: Keys) -> tuple[Manifest, Iterator[Batch]]:
    """Only once the batches have run out is the file known to be whole."""
    heading = file.readline(64)
    if not heading.startswith(HEADING):
        raise Problem(f"{file.name} is not a file that `qidsbot backup` made.")
    number = heading.removeprefix(HEADING).removesuffix(b"\n")
    if number != FORMAT:
        raise from_newer_release(file.name) if number.isdigit() else _damaged(file)
    key_line = file.readline(64)
    if len(key_line) != len(_key_line(keys)):
        raise _damaged(file)
    if key_line != _key_line(keys):
        raise Problem(f"{file.name} was made with another secret key. Give that key with --key-file.")
    frames = _frames(file, keys)
    return Manifest.model_validate(next(frames)), (Batch(*frame) for frame in frames)


def is_backup(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(HEADING)) == HEADING


def from_newer_release(name: object) -> Problem:
    return Problem(f"{name} is from a newer release of qidsbot. Install that release to restore it.")


def _frames(file: BinaryIO, keys: Keys) -> Iterator[Any]:
    first_mark = None
    for expected in itertools.count():
        length = int.from_bytes(file.read(4))
        if length > LARGEST_FRAME or len(frame := file.read(length)) < length:
            raise _damaged(file)
        try:
            mark, number, content = json.loads(zlib.decompress(keys.unseal(frame)))
        except (InvalidTag, ValueError):
            raise _damaged(file) from None
        first_mark = first_mark or mark
        if (mark, number) != (first_mark, expected):
            raise _damaged(file)
        if content is None:
            return
        yield content


def _key_line(keys: Keys) -> bytes:
    return keys.sign("backup").encode() + b"\n"


def _damaged(file: BinaryIO) -> Problem:
    return Problem(f"{file.name} is damaged or cut short. Copy it again, or use another backup.")
