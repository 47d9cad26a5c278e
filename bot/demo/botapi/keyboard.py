"""Reads and checks a message's inline keyboard."""

from urllib.parse import urlsplit

from bot.demo.botapi.message import Button, Rows
from bot.demo.botapi.wire import Params, bad_request

MAX_DATA_BYTES = 64
MAX_BUTTONS = 100


def read_keyboard(params: Params) -> Rows:
    markup = params.structure("reply_markup", "reply keyboard markup")
    if markup is None:
        return ()
    if not isinstance(markup, dict):
        raise bad_request("object expected as reply markup")
    rows = markup.get("inline_keyboard", [])
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise bad_request('field "inline_keyboard" of the InlineKeyboardMarkup must be an Array of Arrays')
    if sum(map(len, rows)) > MAX_BUTTONS:
        raise bad_request("reply markup is too long")
    return tuple(tuple(map(_button, row)) for row in rows if row)


def _button(fields: object) -> Button:
    if not isinstance(fields, dict) or not fields.get("text"):
        raise bad_request("can't parse inline keyboard button: Can't find field \"text\"")
    text = str(fields["text"])
    if url := fields.get("url"):
        return Button(text, url=_checked_url(str(url)))
    if fields.get("callback_data") in (None, ""):
        raise bad_request("can't parse inline keyboard button: Text buttons are unallowed in the inline keyboard")
    data = str(fields["callback_data"])
    if len(data.encode(errors="replace")) > MAX_DATA_BYTES:
        raise bad_request("BUTTON_DATA_INVALID")
    return Button(text, data)


def _checked_url(url: str) -> str:
    invalid = f"inline keyboard button URL '{url}' is invalid"
    try:
        parts = urlsplit(url)
    except ValueError:
        raise bad_request(f"{invalid}: Wrong HTTP URL") from None
    if parts.scheme not in ("http", "https", "tg"):
        raise bad_request(f"{invalid}: Unsupported URL protocol")
    # A host needs a dot, so Telegram refuses a whole message for one link to localhost.
    if parts.scheme != "tg" and "." not in (parts.hostname or ""):
        raise bad_request(f"{invalid}: Wrong HTTP URL")
    return url
