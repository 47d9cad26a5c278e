"""What crosses the wire: the bot's identity, a call's parameters, and a refusal."""

import json
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from aiohttp import web

Json = dict[str, Any]

BOT_ID = 7_100_200_300
USERNAME = "qids_demo_bot"
BOT_USER: Json = {"id": BOT_ID, "is_bot": True, "first_name": "Weekly check-in", "username": USERNAME}


class Refusal(Exception):
    def __init__(self, code: int, description: str, **parameters: int) -> None:
        super().__init__(description)
        self.code = code
        self.description = description
        self.parameters = parameters

    def wire(self) -> Json:
        reply: Json = {"ok": False, "error_code": self.code, "description": self.description}
        if self.parameters:
            reply["parameters"] = self.parameters
        return reply


def bad_request(reason: str, **parameters: int) -> Refusal:
    return Refusal(400, f"Bad Request: {reason}", **parameters)


class Upload(NamedTuple):
    filename: str
    content: bytes


class Params:
    """A call's parameters. Forms carry every value as a string, so each reader takes both shapes."""

    def __init__(self, values: Json) -> None:
        self._values = values

    @classmethod
    async def read(cls, request: web.Request) -> "Params":
        values: Json = dict(request.query) if request.query_string else {}
        try:
            if request.content_type == "multipart/form-data":
                for name, part in (await request.post()).items():
                    if isinstance(part, web.FileField):
                        with part.file:
                            values[name] = Upload(part.filename, part.file.read())
                    else:
                        values[name] = part
            elif body := await request.read():
                is_json = request.content_type == "application/json"
                values.update(json.loads(body) if is_json else parse_qsl(body.decode(), errors="strict"))
        except web.HTTPRequestEntityTooLarge:
            raise Refusal(413, "Request Entity Too Large") from None
        except (ValueError, TypeError):
            raise bad_request("can't parse the request body") from None
        return cls(values)

    def text(self, name: str) -> str:
        value = self._values.get(name)
        return "" if value is None else str(value)

    def number(self, name: str, default: int = 0) -> int:
        try:
            return int(self._values[name])
        except (KeyError, TypeError, ValueError):
            return default

    def flag(self, name: str) -> bool:
        return self.text(name).lower() in ("true", "yes", "1")

    def structure(self, name: str, called: str) -> Any:
        value = self._values.get(name)
        if not isinstance(value, str):
            return value
        try:
            return json.loads(value) if value else None
        except ValueError:
            raise bad_request(f"can't parse {called} JSON object") from None

    def upload(self, name: str) -> Upload | None:
        value = self._values.get(name)
        if isinstance(value, str) and value.startswith("attach://"):
            value = self._values.get(value.removeprefix("attach://"))
        return value if isinstance(value, Upload) else None
