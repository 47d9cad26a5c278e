"""Code written against 0.1.0, run as it was written."""

import pickle
import subprocess
import sys
from importlib import import_module
from unittest import mock

import pytest
from sqlalchemy import select

from bot.former.table import MEMBERS, MODULES
from tests.support.story import SETTLED


def test_every_row_of_the_table_leads_somewhere():
    for former, now in MODULES.items():
        module = import_module(former)
        elsewhere = [name for name, target in now.names.items() if ":" in target or name[0].isupper()]
        assert [name for name in elsewhere if not hasattr(module, name)] == [], former
    for module, classes in MEMBERS.items():
        for owner, members in classes.items():
            assert all(hasattr(getattr(import_module(module), owner), name) for name in members), owner


def test_each_way_of_importing_works_in_a_new_process():
    program = """
import bot.telegram.client
from bot.care import teams
from bot.care.visit import *
from bot.delivery.sender import Sender
print(bot.telegram.client.Telegram.__name__, teams.add_team.__name__, callable(Visit), Sender.__name__)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["Telegram", "add_team", "True", "Sender"]


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ImportError, match="no_such_thing"):
        from bot.care.teams import no_such_thing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("bot.telegram.no_such_module")


def test_patching_a_former_module_changes_what_runs_and_can_be_undone(monkeypatch):
    from bot.care import standing
    from bot.care.record import worklist

    real = worklist.refresh
    with monkeypatch.context() as patch:
        patch.setattr(standing, "refresh", print)
        assert worklist.refresh is print
    assert worklist.refresh is real
    with mock.patch("bot.care.standing.refresh", print):
        assert worklist.refresh is print
    assert worklist.refresh is real


def test_parcels_and_receipts_take_and_give_their_former_fields():
    from bot.delivery.parcel import Fate, Parcel, Receipt

    from bot.channels.outgoing import Delivery

    parcel = Parcel(id=1, priority=0, post={"text": "Hello"}, telegram_id=77, strip=[5])
    receipt = Receipt(parcel=parcel, fate=Fate.MIGRATED, new_telegram_id=-78)

    assert (parcel.telegram_id, parcel.address, parcel.telegram_calls) == (77, 77, 2)
    assert (receipt.parcel, receipt.fate, receipt.new_telegram_id) == (parcel, "migrated", -78)
    assert isinstance(Delivery(1, 0, {"text": "Hello"}), Parcel)
    assert pickle.loads(pickle.dumps(receipt)).parcel.telegram_id == 77


def test_a_chat_is_made_and_found_by_its_telegram_id(clinic):
    from bot.care import reach
    from bot.store.tables import Chat

    with clinic.writing() as work:
        work.session.add(Chat(lookup="by hand", telegram_id=-5))
        assert reach.chat_for(work, telegram_id=6).telegram_id == 6
    with clinic.reading() as work:
        chats = work.session.scalars(select(Chat).order_by(Chat.id))
        assert [(chat.telegram_id, chat.is_group) for chat in chats] == [(-5, True), (6, False)]
        assert work.session.scalars(select(Chat.telegram_id).order_by(Chat.id)).all() == [-5, 6]


@pytest.mark.one_database
@pytest.mark.parametrize("packed", ["zone", "slot", "pgi:12", "plan:signs:1799078400", None])
def test_awaiting_is_stored_and_read_as_it_was(clinic, packed):
    from bot.care import patients

    with clinic.writing() as work:
        patients.add_patient(work, "P-1", SETTLED).awaiting = packed
    with clinic.reading() as work:
        assert patients.find_patient(work, "P-1").awaiting == packed


@pytest.mark.one_database
async def test_a_visit_speaks_to_its_patient_and_is_taken_by_its_former_keyword(story):
    from bot.care.visit import Visit

    from bot.care.chat import planning

    def speak(work, patient):
        visit = Visit(work=work, patient=patient)
        visit.tell("From 0.1.0")
        planning.show_plan(visit=visit)

    patient = await story.patient()
    story.act("P-1", speak)
    await story.settled()
    assert patient.messages[-2].text == "From 0.1.0" and patient.messages[-1].button("Write")


@pytest.mark.one_database
async def test_the_former_sender_empties_the_outbox(story, heavy_work):
    from bot.telegram.client import Telegram

    from bot.care import outbox, reach
    from bot.delivery.sender import Sender, seat_lock
    from bot.health import Pulse
    from bot.store.locks import open_locks

    clinic, nurse = story.clinic, await story.contact()
    await story.stop()
    clinic.do(lambda work: outbox.to_chat(work, reach.chat_for(work, nurse.id).id, {"text": "From 0.1.0"}))
    locks = open_locks(clinic.database, 45)
    async with Telegram(clinic.settings) as telegram:
        sender = Sender(clinic=clinic, telegram=telegram, background=heavy_work, locks=locks, pulse=Pulse(clinic.clock))
        sender.drain()
        await sender.run()
    locks.close()
    assert nurse.messages[-1].text == "From 0.1.0" and seat_lock(seat=0) == "seat-0"


async def test_an_alerts_former_columns_can_still_be_queried_and_an_alert_still_added_by_hand(story):
    from bot.store.tables import Alert, Patient

    await story.patient()
    story.alert()
    with story.clinic.writing() as work:
        patient = work.lock_patient(1)
        work.session.add(Alert(kind="help", team=patient.team, patient=patient, raised_at=work.now))
        unowned = select(Alert.id, Alert.level).where(Alert.owner == None, Alert.patient_waiting == False)  # noqa: E711, E712
        assert [(row.id, row.level) for row in work.session.execute(unowned.order_by(Alert.id))] == [(1, 0), (2, 0)]
        assert work.session.scalars(select(Patient.id).where(Patient.awaiting.is_(None))).all() == [1]
        patient.awaiting = "zone"
        assert work.session.scalars(select(Patient.id).where(Patient.awaiting == "zone")).all() == [1]


def test_former_names_can_be_replaced_pickled_and_listed():
    from dataclasses import replace

    from bot.delivery.parcel import Parcel

    from bot.care import escalation

    assert replace(Parcel(1, 1, {}), telegram_id=7).telegram_id == 7
    assert pickle.loads(pickle.dumps(escalation.climb)) is escalation.climb
    assert "climb" in dir(escalation)
