"""Records what came of each send. A row leaves the outbox only now, after its channel has taken it."""

import logging
from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import bindparam, delete, select, update

from bot.care.alerting import escalation, paging, timeline
from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.care.messaging.channel import channel_of, is_group
from bot.care.monitoring import reach
from bot.channels.outgoing import Receipt, SendResult
from bot.delivery import pacing
from bot.store.tables import (
    Alert,
    AlertEvent,
    AlertMessage,
    Channel,
    Chat,
    Contact,
    EventKind,
    Outgoing,
    Pace,
    Priority,
    StaffMessage,
)

log = logging.getLogger(__name__)

TRIES_WHEN_IT_NO_LONGER_MATTERS = 3

_was_sent = Outgoing.id.in_(bindparam("ids"))
_SENT = (
    select(Outgoing.id, Outgoing.alert_id, Outgoing.contact_id, Outgoing.channel_id, Chat)
    .outerjoin(Chat)
    .where(_was_sent)
)
_DROP_SENT = delete(Outgoing).where(_was_sent)


def settle_sent(work: Work, receipts: Sequence[Receipt]) -> None:
    if not receipts:
        return
    by_id = {receipt.delivery.id: receipt for receipt in receipts}
    ids = {"ids": list(by_id)}
    for row_id, alert_id, contact_id, channel_id, chat in work.session.execute(_SENT, ids).all():
        receipt = by_id[row_id]
        post, message_id = receipt.delivery.post, receipt.message_id
        channel = work.session.get(Channel, channel_id) if channel_id else None
        if channel:
            channel.failing = False
        if channel or not chat.blocked:
            (channel or chat).note_success()
        if chat and is_group(chat) and message_id and message_id != receipt.delivery.edit:
            reach.note_topic(work, chat, receipt.delivery.topic, receipt.reason or None)
        if chat and message_id:
            chat.last_message_id = max(chat.last_message_id, message_id)
            if post.get("screen"):
                chat.keyboard_message_id = message_id if post.get("rows") else None
            if alert_id and message_id != receipt.delivery.edit:
                work.session.add(
                    AlertMessage(
                        chat_id=chat.id, message_id=message_id, alert_id=alert_id, for_patient=post.get("for_patient")
                    )
                )
        if reply_id := post.get("staff_message"):
            work.session.execute(update(StaffMessage).where(StaffMessage.id == reply_id).values(delivered_at=work.now))
        if post.get("page"):
            sent = AlertEvent(alert_id=alert_id, at=work.now, kind=EventKind.SENT, contact_id=contact_id)
            sent.channel, sent.message_id = channel.kind if channel else channel_of(chat).label, message_id
            sent.detail = receipt.reason or None
            work.session.add(sent)
    work.session.connection().execute(_DROP_SENT, ids)


def settle_recovery(work: Work, _: Pace, receipt: Receipt) -> None:
    """A message has got through to a chat that was refusing."""
    chat = work.session.scalar(select(Chat).join(Outgoing).where(Outgoing.id == receipt.delivery.id))
    settle_sent(work, [receipt])
    if chat:
        reach.set_blocked(work, chat, False)


def settle_failure(work: Work, pace: Pace, receipt: Receipt) -> None:
    row = work.session.get(Outgoing, receipt.delivery.id)
    if row is None:
        return
    row.claimed_by = None
    if row.channel_id:
        _channel_failed(work, row, work.session.get_one(Channel, row.channel_id), receipt)
        return
    chat, result = work.session.get_one(Chat, row.chat_id), receipt.result
    label = channel_of(chat).label
    reason = receipt.reason or f"{label} did not take the message."
    if result == SendResult.TOPIC_CLOSED:
        shared = reach.note_topic(work, chat, receipt.delivery.topic, reason)
        result = SendResult.REJECTED if shared else SendResult.BLOCKED
    elif result not in (SendResult.MIGRATED, SendResult.TOO_FAST):
        chat.note_failure(reason, work.now)
    if result == SendResult.MIGRATED:
        reach.migrate(work, chat, receipt.new_address)
    elif result == SendResult.BLOCKED:
        _wait(work, row, pacing.refusal_backoff(row.attempts))
        reach.set_blocked(work, chat, True, reason)
    elif result == SendResult.REJECTED:
        _rejected(work, row, reason)
    elif result == SendResult.TIMED_OUT:
        row.timeouts += 1
        _retry(work, row, pacing.slow_backoff(row.timeouts), reason, label)
        if row.timeouts >= pacing.MOST_PROMPT_TIMEOUTS and not _must_arrive(row):
            work.session.delete(row)
    elif result == SendResult.TOO_FAST:
        # A 429 does not say if it is about this chat or the whole bot. Other chats' alerts and replies go on.
        pace.prompts_held_until = max(pace.prompts_held_until, work.now.timestamp() + receipt.retry_after)
        _retry(work, row, receipt.retry_after, reason, label)
        row.failed_at = None
    else:
        if row.attempts == 1:
            # Probably an outage, and there is no point in running every waiting prompt into it.
            pace.prompts_held_until = max(pace.prompts_held_until, work.now.timestamp() + 1)
        _retry(work, row, pacing.backoff(row.priority, row.attempts), reason, label)


def _must_arrive(row: Outgoing) -> bool:
    return bool(row.priority == Priority.ALERT or row.content.get("vital", row.priority == Priority.REPLY))


def _rejected(work: Work, row: Outgoing, reason: str) -> None:
    log.error("Outbox row %s was rejected. %s", row.id, reason)
    if not row.content.get("page"):
        work.session.delete(row)
        return
    incident, contact = paging.record_refusal(work, row, reason).incident, work.session.get(Contact, row.contact_id)
    # The fault may be in this very page, so it must hold up no other message.
    if timeline.reached_nobody(incident) and len(outbox.unsent(work, row.lane)) == 1:
        _wait(work, row, pacing.refusal_backoff(row.attempts))
    else:
        work.session.delete(row)
    escalation.pass_over(work, incident, contact)


def _channel_failed(work: Work, row: Outgoing, channel: Channel, receipt: Receipt) -> None:
    alert, first_failure = work.session.get_one(Alert, row.alert_id), not channel.failing
    channel.failing, reason = True, receipt.reason or "The service did not take the message."
    channel.note_failure(reason, work.now)
    _retry(work, row, pacing.slow_backoff(row.attempts), reason, channel.kind)
    still_needed = row.content.get("page") and alert.incident.is_waiting
    if not still_needed and row.attempts >= TRIES_WHEN_IT_NO_LONGER_MATTERS:
        work.session.delete(row)
    if first_failure:
        log.warning("Channel %s (%s) is failing.", channel.id, channel.kind)
        escalation.reconsider(work, alert.team)


def _retry(work: Work, row: Outgoing, seconds: float, reason: str, channel: str) -> None:
    _wait(work, row, seconds)
    if row.content.get("page"):
        paging.record_refusal(work, row, f"{reason} Trying again.", channel)


def _wait(work: Work, row: Outgoing, seconds: float) -> None:
    row.retry_at, row.failed_at = work.now + timedelta(seconds=seconds), work.now
