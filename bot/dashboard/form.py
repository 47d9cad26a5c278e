"""What was typed into a form, and what was wrong with it."""

import re
import shutil
import tempfile
from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import FormData, UploadFile

from bot.errors import Problem


@dataclass
class Form:
    typed: FormData = field(default_factory=FormData)
    problem: Problem | None = None

    def __contains__(self, name: str) -> bool:
        return name in self.typed

    def __getitem__(self, name: str) -> str:
        """Blank if it was not sent."""
        return next(iter(self.all(name)), "")

    def all(self, name: str) -> list[str]:
        # PostgreSQL refuses NUL, and browsers send each new line as two characters.
        texts = (value for value in self.typed.getlist(name) if isinstance(value, str))
        return [text.replace("\0", "").replace("\r\n", "\n") for text in texts]

    def value(self, name: str, saved: object = None) -> str:
        """What a field shows: what was typed if it was refused, and otherwise what is saved."""
        if self.problem and name in self:
            return self[name]
        return "" if saved is None else str(saved)

    def error(self, name: str) -> str | None:
        return str(self.problem) if self.problem and self.problem.field == name else None

    @contextmanager
    def upload(self, name: str) -> Iterator[Path]:
        """The uploaded file, on disk for as long as it is needed."""
        sent = self.typed.get(name)
        if not isinstance(sent, UploadFile) or not sent.filename:
            raise Problem("Choose a file.", name)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / (re.sub(r"[^\w. -]", "_", sent.filename)[-60:].strip(". ") or "upload")
            with path.open("wb") as file:
                shutil.copyfileobj(sent.file, file)
            try:
                yield path
            except Problem as problem:
                raise Problem(str(problem).replace(str(path), path.name), problem.field) from None


async def read_form(request: Request) -> AsyncGenerator[Form]:
    async with request.form(max_files=1, max_fields=500) as typed:
        yield Form(typed)


Posted = Annotated[Form, Depends(read_form)]
