"""Whatever a patient presses, a check-in ends in the right score or in none."""

import json
from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.conversation import machine
from bot.conversation.questions import Questionnaire
from bot.instruments import get_instrument, score
from bot.wording.form import built_in_wording
from bot.wording.phrasebook import Phrasebook
from tests.support.by_hand import total_by_hand

CHAT_FORMS = ["qids-sr16", "qids-sr16-phenx", "ids-sr30", "qids-clinic"]
JUNK = ["4", "-1", "", "00", "same", "less", "send", "change", "back", ">12", ">nothing"]


def offered(form, state):
    screen = Questionnaire(10**12, form, built_in_wording(form.id), Phrasebook(), state).screen()
    buttons = [button for row in screen.rows for button in row]
    assert len(screen.text) <= 4096 and all(len(button.data.encode()) <= 64 for button in buttons)
    return [button.data.rpartition(":")[2] for button in buttons]


@pytest.mark.parametrize("instrument", CHAT_FORMS)
@settings(max_examples=40)
@given(random=st.randoms(use_true_random=True))
def test_any_taps_backs_and_restarts_end_in_the_right_score_or_none(instrument, random):
    form = get_instrument(instrument)
    state, said = machine.begin(form), {}
    for _ in range(random.randrange(200)):
        # A restart: all that survives is what the database holds.
        state = machine.State(**json.loads(json.dumps(asdict(state))))
        moves = offered(form, state)
        move = random.choice(JUNK if random.random() < 0.1 else moves)
        after = machine.advance(form, state, move)
        assert (after is not None) == (move in moves)
        if after is None:
            continue
        assert after.turn == state.turn + 1
        if move.isdigit() or move == "same":
            key = state.step.rstrip("~")
            said = {other: value for other, value in said.items() if other not in (form.pair_of(key) or ())}
            said[key] = 0 if move == "same" else int(move)
        state = after
        if state.step == machine.SENT:
            break

    if state.step in (machine.REVIEW, machine.CHOOSE, machine.SENT):
        assert score(form, state.answers).total == total_by_hand(instrument, said)
        assert all(any(key in said for key in form.pair_of(str(n)) or [str(n)]) for n in range(6, form.length + 1))
    elif not any(str(number) in said for number in (15, 16)):
        assert score(form, state.answers).total is None


def play(form, *moves):
    state = machine.begin(form)
    for move in moves:
        state = machine.advance(form, state, move)
    return state


def test_the_same_is_a_real_zero_and_skips_both_halves():
    state = play(get_instrument("qids-sr16"), *"00000", "same")
    assert (state.step, state.answers["6"], "7" in state.answers) == ("8~", 0, False)


def test_backing_out_of_a_change_leaves_the_old_answer():
    to_review = [*"00000", "less", "3", "same", *"0000000"]
    state = play(get_instrument("qids-sr16"), *to_review, "change", ">6~", "more", "back", "back")
    assert (state.step, state.answers["6"]) == (machine.REVIEW, 3)


def test_nothing_follows_sending():
    form = get_instrument("qids-sr16-phenx")
    sent = play(form, *"0" * 16, "send")
    assert [machine.advance(form, sent, move) for move in JUNK] == [None] * len(JUNK)
