"""A file that waits on disk between two requests: an upload, or an export."""

import io
import secrets
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bot.store.keys import Keys

BLOCK_BYTES = 256 * 1024
_LENGTH_BYTES = 4
_OPEN_FILES = Path("/proc/self/fd")


@dataclass(frozen=True)
class SealedFile:
    """Its key is only ever in memory, so what a kill leaves behind cannot be read. It pickles, for a worker."""

    path: Path
    secret: str = field(default_factory=lambda: secrets.token_hex(32), repr=False)

    def write(self, chunks: Iterable[bytes]) -> int:
        """Returns the size of what it was given."""
        keys, size = Keys(self.secret), 0
        with self.path.open("wb") as file:
            for block in _blocks(chunks):
                # A FHIR bundle of a million check-ins would otherwise take gigabytes.
                sealed = keys.seal(zlib.compress(block, 1))
                file.write(len(sealed).to_bytes(_LENGTH_BYTES) + sealed)
                size += len(block)
        return size

    def read(self) -> Iterator[bytes]:
        keys = Keys(self.secret)
        with self.path.open("rb") as file:
            while length := int.from_bytes(file.read(_LENGTH_BYTES)):
                yield zlib.decompress(keys.unseal(file.read(length)))

    @contextmanager
    def unsealed(self) -> Iterator[Path]:
        """For a reader that needs a path. On Linux the copy is in no folder, so it goes when the process does."""
        nameless = _OPEN_FILES.is_dir()
        with tempfile.TemporaryFile() if nameless else tempfile.NamedTemporaryFile() as copy:
            copy.writelines(self.read())
            copy.flush()
            yield _OPEN_FILES / str(copy.fileno()) if nameless else Path(copy.name)


def _blocks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    block = io.BytesIO()
    for chunk in chunks:
        block.write(chunk)
        if block.tell() >= BLOCK_BYTES:
            yield block.getvalue()
            block = io.BytesIO()
    yield block.getvalue()
