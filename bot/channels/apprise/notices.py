"""Fits a message to the kind of service that carries it."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from apprise import NotifyFormat, NotifyType
from apprise.conversion import text_to_markdown

from bot.care.alerting.pagers import PAGERS
from bot.care.messaging.outbox import Post

LONGEST_SMS = 1600
_LINK = re.compile(r"(https?://[^\s\[\]()<>]+/ack/[\w.-]+)")


def for_service(service: Any, post: Post, chosen: Collection[str]) -> Iterator[dict[str, Any]]:
    """Arguments for `notify`. Each sets the service up for itself, so send one before asking for the next.

    `chosen` names the options in the channel's URL.
    """
    notice = _worded(service, post) | {"notify_type": NotifyType.FAILURE if post.get("page") else NotifyType.INFO}
    if (pager := PAGERS.get(str(service.service_name))) is None:
        yield notice
        return
    if pager.urgency and pager.urgency[0] not in chosen:
        setattr(service, *pager.urgency)
    if pager.closes:
        service.action = "map"
    # Anything else would open an incident of its own.
    if post.get("page"):
        if pager.key and post.get("key"):
            setattr(service, pager.key, post["key"])
        yield notice
    elif pager.key and pager.closes:
        for key in post.get("closes", ()):
            setattr(service, pager.key, key)
            yield notice | {"notify_type": NotifyType.SUCCESS}


def _worded(service: Any, post: Post) -> dict[str, Any]:
    # The text begins with the title, and where there is no field for one Apprise would put it there again.
    title = post.get("title", "") if service.title_maxlen > 0 else ""
    markdown = service.resolve_format(NotifyFormat.TEXT) == NotifyFormat.MARKDOWN
    like_sms = not (title or markdown or str(service.service_name) in PAGERS) and service.body_maxlen <= LONGEST_SMS
    body = post.get("brief", post["text"]) if like_sms or len(post["text"]) > service.body_maxlen else post["text"]
    if not markdown:
        # Declared as text, so that Apprise escapes it for the services that take HTML.
        return {"title": title, "body": body, "body_format": NotifyFormat.TEXT}
    parts = _LINK.split(body)
    parts[::2] = map(text_to_markdown, parts[::2])
    return {"title": title, "body": "".join(parts), "body_format": NotifyFormat.MARKDOWN}
