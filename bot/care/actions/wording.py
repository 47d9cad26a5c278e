"""Changing the words that patients get. `packs` audits each change, since it knows what was changed."""

from bot.care.actor import ADMINS, Actor
from bot.care.clinic import Work
from bot.care.messaging import packs
from bot.wording.preview import Preview


def install(work: Work, actor: Actor, preview: Preview) -> None:
    actor.require(ADMINS)
    packs.install(work, preview, actor.id)


def reset(work: Work, actor: Actor, language: str, instrument: str | None, messages: bool) -> None:
    actor.require(ADMINS)
    if instrument:
        packs.reset_wording(work, instrument, language, actor.id)
    if messages:
        packs.reset_messages(work, language, actor.id)
