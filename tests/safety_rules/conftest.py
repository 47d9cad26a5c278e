"""Tells each story of a patient on Telegram, on the web and by text. The last two are extra, and on SQLite only."""

import pytest

from tests.support.elsewhere import Elsewhere

BOTH = ("web", "sms")
NOT_TOLD = {
    # These have no patient in a chat.
    "a_passing_refusal_costs_seconds": BOTH,
    "a_lasting_refusal_is_tried": BOTH,
    "a_refusing_level_is_passed": BOTH,
    "contacts_wrongly_marked_as_blocked": BOTH,
    "they_recover_with_no_alert": BOTH,
    "a_refused_chase": BOTH,
    "someone_who_unblocks_the_bot": BOTH,
    # Only Telegram has edits, quoted replies, pins and cards.
    "that_is_edited_to_3": BOTH,
    "by an edit": BOTH,
    "a_reply_to_the_safety_question": BOTH,
    "pins_cards_and_long_messages": BOTH,
    # The web chat takes no pictures.
    "in a caption": ("web",),
    "nor_in_a_flood[before": ("web",),
    # These are about Telegram's links, blocks and shared chats.
    "a_pasted_link": BOTH,
    "a_new_phones_link": BOTH,
    "a_patient_is_tried_again_at_their_next_prompt": BOTH,
    "a_contact_who_is_also_a_patient": BOTH,
    # A reply sent again answers the next text or is a message, which rings as rule 10 says.
    "a_double_tap_raises_one_alert": ("sms",),
    "however_often_it_is_pressed": ("sms",),
    # A bare STOP is the carrier's word, and nothing can be asked after it.
    "a_bare_stop_is_asked_about": ("sms",),
}
"""By a part of the test's name, less its database and channel."""


def pytest_generate_tests(metafunc):
    if "story" in metafunc.fixturenames:
        others = (pytest.param(channel, marks=pytest.mark.extra) for channel in BOTH)
        metafunc.parametrize("patients_on", ["telegram", *others])


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if _makes_sense(item)]


def _makes_sense(item):
    given = item.callspec.params if hasattr(item, "callspec") else {}
    if (channel := given.get("patients_on", "telegram")) == "telegram":
        return True
    name = item.name.replace("sqlite-", "").replace(f"{channel}-", "")
    return given["database_kind"] == "sqlite" and not any(
        part in name and channel in on for part, on in NOT_TOLD.items()
    )


@pytest.fixture
def carriers(request, patients_on):
    return () if patients_on == "telegram" else (request.getfixturevalue("twilio"), request.getfixturevalue("mail"))


@pytest.fixture
def story(carriers, story, patients_on):
    if carriers:
        Elsewhere(story, patients_on, *carriers)
    return story
