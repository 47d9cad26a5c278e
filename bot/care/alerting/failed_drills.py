"""A drill that nobody acknowledged is reported to the admins, and shows until one succeeds."""

from collections.abc import Collection, Sequence

from sqlalchemy import func, select

from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.care.messaging.outbox import Post
from bot.store.tables import Alert, Contact, EventKind, Priority, Role, User
from bot.wording.phrasebook import bold, escape, paragraphs


def standing(work: Work, among: Collection[int] | None = None) -> Sequence[Alert]:
    """Each team's last finished drill, if it failed."""
    # By patient, which is indexed: every open page asks.
    last = select(func.max(Alert.id)).where(Alert.patient_id.is_(None), Alert.resolved_at.is_not(None))
    failed = select(Alert).where(Alert.id.in_(last.group_by(Alert.team_id)), Alert.acknowledged_at.is_(None))
    query = failed if among is None else failed.where(Alert.team_id.in_(among))
    return work.session.scalars(query.order_by(Alert.team_id)).all()


def why(drill: Alert) -> str:
    reached = any(event.kind == EventKind.SENT for event in drill.events)
    return "Nobody acknowledged it." if reached else "It reached nobody."


def admins(work: Work) -> Sequence[Contact]:
    """Their contacts, on any team."""
    query = select(Contact).join(User, Contact.user_id == User.id).order_by(Contact.id)
    return work.session.scalars(query.where(User.role == Role.ADMIN, User.disabled_at.is_(None))).all()


def tell_admins(work: Work, drill: Alert) -> None:
    """Once by each way, though they be on several teams."""
    title = f"The drill of {drill.team.name} failed"
    text = f"{why(drill)} A real alert might go unanswered. See {work.settings.site}/alerts/{drill.id}"
    contacts = admins(work)
    for chat_id in {contact.chat_id for contact in contacts if contact.chat_id}:
        outbox.to_chat(work, chat_id, Post(text=paragraphs(bold(title), escape(text))))
    for channel in {channel.url: channel for contact in contacts for channel in contact.channels}.values():
        post = Post(title=title, text=f"{title}. {text}")
        outbox.to_channel(work, channel.id, post, Priority.REPLY, drill.id, channel.contact_id)
