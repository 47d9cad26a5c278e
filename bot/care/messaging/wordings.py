"""Which words a patient is spoken to in."""

from sqlalchemy import bindparam, select

from bot.care.clinic import Work
from bot.store.tables import InstalledWording, MessagePack, StoredWording
from bot.wording.form import DEFAULT_LANGUAGE, Wording, built_in_wording
from bot.wording.phrasebook import Phrasebook

_PACKS = select(MessagePack.language, MessagePack.messages).where(MessagePack.language.in_(bindparam("languages")))


def phrasebook(work: Work, language: str = DEFAULT_LANGUAGE, channel: str = "") -> Phrasebook:
    if (name := f"{language} {channel}") not in work.phrasebooks:
        with work.session.no_autoflush:
            found_packs = work.session.execute(_PACKS, {"languages": _fallbacks(language)})
        packs = {row.language: row.messages for row in found_packs}
        layers = [packs[found] for found in reversed(_fallbacks(language)) if found in packs]
        work.phrasebooks[name] = Phrasebook({key: text for layer in layers for key, text in layer.items()}, channel)
    return work.phrasebooks[name]


def current_wording(work: Work, instrument: str, language: str = DEFAULT_LANGUAGE) -> Wording:
    for candidate in _fallbacks(language):
        if installed := work.session.get(InstalledWording, (instrument, candidate)):
            return stored_wording(work, installed.wording_id)
    return built_in_wording(instrument)


def stored_wording(work: Work, wording_id: str) -> Wording:
    if wording_id not in work.clinic.wordings:
        work.clinic.wordings[wording_id] = Wording.model_validate(work.session.get_one(StoredWording, wording_id).body)
    return work.clinic.wordings[wording_id]


def keep_wording(work: Work, wording: Wording) -> str:
    """Stores it, built-in or not, so that old answers still read as they were asked after any upgrade."""
    if work.session.scalar(select(StoredWording.id).where(StoredWording.id == wording.id)) is None:
        about = wording.model_dump(include={"instrument", "language", "source"})
        work.session.add(StoredWording(id=wording.id, body=wording.model_dump(mode="json"), **about))
        work.session.flush()
    return wording.id


def _fallbacks(language: str) -> list[str]:
    """For "pt-br": that, then "pt", then English."""
    return list(dict.fromkeys([language, language.partition("-")[0], DEFAULT_LANGUAGE]))
