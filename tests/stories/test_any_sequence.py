"""The machine's property again, through the database, with old buttons and restarts mixed in."""

import random
from datetime import timedelta

import pytest
from sqlalchemy import delete, select

from bot.care.chat.events import Said, Tapped
from bot.care.chat.incoming import Incoming
from bot.care.clinic import Clinic
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.store.tables import Alert, CheckIn, Outgoing
from tests.support.by_hand import total_by_hand
from tests.support.story import SETTLED


def receive(clinic, event):
    """Returns the data of the buttons that are live afterwards."""
    with clinic.writing() as work:
        Incoming(work, [event.chat]).receive(event)
        screens = [row.content for row in work.session.scalars(select(Outgoing).order_by(Outgoing.id))]
        work.session.execute(delete(Outgoing))
    return [data for row in screens[-1].get("rows", ()) for _, data in row] if screens else []


@pytest.mark.parametrize("seed", range(2))
def test_any_sequence_ends_in_a_right_score_or_none_and_every_risk_tap_alerts(clinic, seed):
    chance = random.Random(seed)
    link = clinic.do(lambda work: invites.invite(work, patients.add_patient(work, "P-1", SETTLED)).link)
    live = receive(clinic, Said(7, "", f"/start {link.partition('=')[2]}"))[:1]
    old, said, risky = [], {}, set()
    for _ in range(220):
        roll = chance.random()
        if roll < 0.01:
            clinic.close()
            clinic = Clinic.open(clinic.settings, clinic.clock)
        elif roll < 0.02:
            clinic.clock.advance(timedelta(hours=25))
            live = []
        elif not live:
            live = receive(clinic, Said(7, "", "/checkin"))
        elif roll < 0.15 and (stale := [data for data in old if data not in live]):
            live = receive(clinic, Tapped(7, "", chance.choice(stale), None, ""))
        else:
            data = live[0] if live[0].endswith("send") and roll < 0.7 else chance.choice(live)
            if data.startswith("q:"):
                old += live
                _, checkin, _, step, move = data.split(":")
                if move.isdigit() or move == "same":
                    answers, key = said.setdefault(int(checkin), {}), step.rstrip("~")
                    answers.pop({"6": "7", "7": "6", "8": "9", "9": "8"}.get(key), None)
                    answers[key] = 0 if move == "same" else int(move)
                    risky |= {int(checkin)} if key == "12" and answers[key] >= 2 else set()
            live = receive(clinic, Tapped(7, "", data, None, ""))

    with clinic.reading() as work:
        checkins = work.session.scalars(select(CheckIn)).all()
        assert risky and risky <= set(work.session.scalars(select(Alert.checkin_id)))
    clinic.close()
    assert sum(checkin.status == "complete" for checkin in checkins) >= 2
    for checkin in checkins:
        answers = said.get(checkin.id, {})
        assert checkin.answers == answers
        assert checkin.total == (total_by_hand("qids-sr16", answers) if checkin.status == "complete" else None)
