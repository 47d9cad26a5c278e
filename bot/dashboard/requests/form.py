"""What was typed into a form, and what was wrong with it."""

from collections.abc import AsyncGenerator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import FormData, UploadFile

from bot.conversation.screen import read_number
from bot.errors import Problem
from bot.exchange.sealed import BLOCK_BYTES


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

    def number(self, name: str) -> int:
        """For a hidden field: 0 if it is missing or is no number."""
        return read_number(self[name]) or 0

    def some(self, names: Iterable[str]) -> dict[str, str]:
        return {name: self[name].strip() for name in names}

    def value(self, name: str, saved: object = None) -> str:
        """What a field shows: what was typed if it was refused, and otherwise what is saved."""
        if self.problem and name in self:
            return self[name]
        return "" if saved is None else str(saved)

    def error(self, name: str) -> str | None:
        """Of several faults, the first. The top of the page has them all."""
        return str(self.problem).partition("\n")[0] if self.problem and self.problem.field == name else None

    def upload(self, name: str) -> tuple[str, Iterator[bytes]]:
        """The file's name, which is only for showing, and its content, which goes when the request ends."""
        sent = self.typed.get(name)
        if not isinstance(sent, UploadFile) or not sent.filename:
            raise Problem("Choose a file.", name)
        return sent.filename[-100:], iter(lambda: sent.file.read(BLOCK_BYTES), b"")


async def read_form(request: Request) -> AsyncGenerator[Form]:
    async with request.form(max_files=1, max_fields=500) as typed:
        yield Form(typed)


Posted = Annotated[Form, Depends(read_form)]
