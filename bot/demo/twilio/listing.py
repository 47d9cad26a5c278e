"""The list of messages: its filters and its pages."""

from datetime import UTC, datetime
from urllib.parse import urlencode

from bot.demo.twilio.account import Account
from bot.demo.twilio.text import Text
from bot.demo.twilio.wire import Fields, Json, Refusal, whole_number


def list_messages(account: Account, fields: Fields) -> Json:
    size = min(whole_number(fields, "PageSize", 50, 1, 1000), account.page_size_cap)
    page = whole_number(fields, "Page", 0, 0, 10**9)
    since = _moment(fields.get("DateSent>", "1970-01-01"))
    found = [text for text in reversed(account.messages.values()) if _is_between(text, fields) and text.at >= since]
    found.sort(key=lambda text: text.at, reverse=True)
    if token := fields.get("PageToken"):
        # A token names the last text of the page before, so one that arrives meanwhile shifts nothing.
        tokens = [f"PA{text.sid}" for text in found]
        if token not in tokens:
            raise Refusal(20001)
        found = found[tokens.index(token) + 1 :]
    else:
        _note_new_poll(account, fields)
    shown = found[:size]
    account.untaken.update({text.sid: True for text in shown if text.sid in account.untaken})

    def uri(**place: object) -> str:
        filters = {name: fields[name] for name in ("To", "From", "DateSent>") if name in fields}
        return f"{account.root}/Messages.json?{urlencode(filters | {'PageSize': size} | place)}"

    return {
        "messages": [text.wire(account.account_sid) for text in shown],
        "page": page,
        "page_size": size,
        "start": page * size,
        "end": page * size + max(len(shown) - 1, 0),
        "uri": uri(Page=page, PageToken=token) if token else uri(Page=page),
        "first_page_uri": uri(Page=0),
        "next_page_uri": uri(Page=page + 1, PageToken=f"PA{shown[-1].sid}") if len(found) > size else None,
        "previous_page_uri": None,
    }


def _note_new_poll(account: Account, fields: Fields) -> None:
    """A poller that starts again has dealt with what it was shown. One that only turns a page may not have."""
    for sid, was_listed in list(account.untaken.items()):
        if was_listed and _is_between(account.messages[sid], fields):
            del account.untaken[sid]


def _is_between(text: Text, fields: Fields) -> bool:
    return fields.get("To", text.to) == text.to and fields.get("From", text.sender) == text.sender


def _moment(value: str) -> datetime:
    try:
        moment = datetime.fromisoformat(value).replace(microsecond=0)
    except ValueError:
        raise Refusal(20001) from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
