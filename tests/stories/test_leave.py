"""Leave, swaps and leavers, on the real ladder. The clock starts on Monday 4 January 2027, at 16:00 UTC."""

from datetime import UTC, datetime

import pytest

from bot.access import account_actions, accounts, password_links
from bot.care.actions import alerts, contacts, leave
from bot.care.actor import at_command_line
from bot.care.alerting import responding, rota_warnings, teams
from bot.errors import Problem
from bot.store.tables import Absence, Contact, Incident, User
from tests.support.story import counts, everything, pages

OPERATOR = at_command_line()
TEAM = ANN = 1
BO, CY = 2, 3
TODAY, TOMORROW = "2027-01-04", "2027-01-05"


@pytest.fixture
async def ladder(story):
    return [await story.contact(name, level) for level, name in enumerate(("Ann", "Bo", "Cy"), 1)]


async def do(story, action, *arguments, actor=OPERATOR):
    result = story.do(action, actor, *arguments)
    await story.settled()
    return result


async def alert(story, reference="P-1"):
    alert_id = story.alert(reference)
    await story.settled()
    return alert_id


async def account(story, tied_to=None):
    user = await do(story, account_actions.add, "kim", "Kim", "coordinator", [TEAM], "hash")
    if tied_to:
        await do(story, contacts.tie, TEAM, tied_to, user.id)
    return accounts.acting_as(story.clinic, accounts.actor(user.id))


@pytest.mark.both_databases
async def test_the_cover_is_paged_in_their_place_and_in_their_own(story, ladder):
    await do(story, leave.add, TEAM, ANN, TODAY, TOMORROW, CY)
    await alert(story)
    assert counts(*ladder) == [0, 0, 1]
    for expected in ([0, 1, 1], [0, 1, 2]):
        await story.skip(minutes=15)
        assert counts(*ladder) == expected
    details = [event.detail for event in story.alerts()[0].events]
    assert "Away" in details and "Level 3, and covering for Ann (level 1)" in details


async def test_whoever_hands_over_is_told_which_colleague_is_away(story, ladder):
    await do(story, leave.add, TEAM, BO, TODAY, TOMORROW, CY)
    await alert(story)
    offered = story.do(lambda work: responding.colleagues(work, work.session.get(Incident, 1)))
    assert [name for _, name in offered] == ["Ann", "Bo (away)", "Cy"]


async def test_both_days_count_on_the_contacts_clock_though_it_changes(story):
    ann, bo = await story.contact("Ann", timezone="America/Chicago"), await story.contact("Bo", 2)
    added = await do(story, leave.add, TEAM, ANN, "2027-03-13", "2027-03-14", BO)
    assert (added.starts_at, added.ends_at) == (
        datetime(2027, 3, 13, 6, tzinfo=UTC),
        datetime(2027, 3, 15, 5, tzinfo=UTC),
    )
    await story.skip_to(datetime(2027, 3, 15, 4, 59, tzinfo=UTC))
    await alert(story)
    assert counts(ann, bo) == [0, 1]
    await story.skip(minutes=1)
    await alert(story, "P-2")
    assert counts(ann, bo) == [1, 1]


async def test_a_swap_lasts_only_its_hours_and_can_be_cancelled(story, ladder):
    swap = await do(story, leave.add, TEAM, ANN, f"{TODAY} 18:00", f"{TOMORROW} 08:00", BO)
    await alert(story)
    await story.resolve(ladder[0])
    await story.skip(hours=2)
    await alert(story, "P-2")
    await story.resolve(ladder[1])
    assert counts(*ladder) == [1, 1, 0]
    await do(story, leave.cancel, TEAM, swap.id)
    await alert(story, "P-3")
    assert counts(*ladder) == [2, 1, 0]


async def test_with_everybody_away_everybody_is_told(story, ladder):
    for contact, cover in ((ANN, BO), (BO, ANN), (CY, None)):
        await do(story, leave.add, TEAM, contact, TODAY, TODAY, cover)
    await alert(story)
    assert counts(*ladder) == [1, 1, 1]


@pytest.mark.parametrize("removed", [False, True])
async def test_a_cover_who_is_unlinked_or_removed_is_passed_at_once(story, ladder, removed):
    story.contact_link("Di", 4)
    await do(story, leave.add, TEAM, ANN, TODAY, TODAY, CY if removed else 4)
    if removed:
        await do(story, contacts.remove, TEAM, CY)
        assert [absence.cover_id for absence in story.rows(Absence)] == [None]
    await alert(story)
    assert counts(*ladder) == [0, 1, 0]


async def test_an_alert_does_not_wait_for_someone_who_has_just_gone(story, ladder):
    await alert(story)
    await do(story, leave.add, TEAM, ANN, TODAY, TODAY, CY)
    assert counts(*ladder) == [1, 1, 1]


async def test_when_the_owners_leave_begins_news_rings_the_cover(story, ladder):
    ann, bo, cy = ladder
    patient = await story.patient()
    await do(story, leave.add, TEAM, ANN, f"{TODAY} 16:10", TOMORROW, CY)
    await alert(story)
    await story.press(ann, "Acknowledge")
    await story.skip(minutes=10)
    await story.say(patient, "Is anybody there?")
    assert "Is anybody there?" in everything(cy) and counts(bo) == [0]


async def test_the_first_chase_does_not_go_only_to_an_owner_who_is_away(story, ladder):
    await do(story, leave.add, TEAM, ANN, f"{TODAY} 16:10", TOMORROW, CY)
    await alert(story)
    await story.press(ladder[0], "Acknowledge")
    await story.skip(hours=1)
    assert "no recorded outcome" in everything(ladder[2])


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("first", "last", "cover", "message"),
    [
        ("4/1/2027", TODAY, None, "not a date"),
        (TODAY, "2027-02-30", None, "not a date"),
        (TODAY, f"{TODAY} 25:00", None, "not a date"),
        (TODAY, "9999-12-31", None, "Check the year"),
        (TOMORROW, TODAY, None, "end after it begins"),
        ("2026-01-04", "2026-01-05", None, "already over"),
        (TODAY, TODAY, ANN, "own cover"),
        (TODAY, TODAY, BO, "must be a contact on Care team"),
    ],
)
def test_leave_that_cannot_be_meant_is_refused(clinic, first, last, cover, message):
    with clinic.writing() as work:
        teams.add_contact(work, teams.find_team(work, None), "Ann")
        teams.add_contact(work, teams.add_team(work, "North"), "Bo")
    with pytest.raises(Problem, match=message):
        clinic.do(leave.add, OPERATOR, TEAM, ANN, first, last, cover)


async def test_when_an_alerts_owner_is_removed_a_colleague_is_paged_at_once(story, ladder):
    await alert(story)
    await story.press(ladder[0], "Acknowledge")
    await do(story, contacts.remove, TEAM, ANN)
    assert counts(*ladder) == [1, 1, 0] and "has left the team" in pages(ladder[1])[0].text


async def test_a_removed_owners_alert_goes_to_the_named_colleague_and_climbs_if_they_are_silent(story, ladder):
    await alert(story)
    await story.press(ladder[0], "Acknowledge")
    await do(story, contacts.remove, TEAM, ANN, CY)
    assert counts(*ladder) == [1, 0, 1]
    await story.skip(minutes=15)
    assert counts(*ladder)[:2] == [1, 1]


async def test_what_a_tied_account_takes_in_the_dashboard_rings_their_phone(story, ladder):
    patient, kim = await story.patient(), await account(story, tied_to=CY)
    await do(story, alerts.acknowledge, await alert(story), actor=kim)
    assert [(each.owner_id, each.owner_user_id) for each in story.rows(Incident)] == [(CY, kim.user_id)]
    await story.say(patient, "Is anybody there?")
    assert counts(*ladder)[:2] == [1, 0] and "There is news" in pages(ladder[2])[-1].text


@pytest.mark.both_databases
@pytest.mark.parametrize(("heir", "paged"), [(None, [2, 0]), (CY, [0, 2])])
async def test_one_step_removes_a_leaver_and_hands_on_all_that_they_took(story, ladder, heir, paged):
    kim = await account(story)
    await do(story, alerts.acknowledge, await alert(story), actor=kim)
    await do(story, contacts.tie, TEAM, ANN, kim.user_id)
    await alert(story, "P-2")
    await story.press(ladder[0], "Acknowledge")
    await do(story, account_actions.remove_leaver, kim.user_id, heir)
    assert counts(*ladder) == [2, *paged]
    assert story.rows(User)[0].disabled_at and story.rows(Contact)[0].removed_at
    assert [each.status for each in story.alerts()] == ["open", "open"]


async def test_a_leavers_alerts_are_not_handed_to_someone_who_cannot_take_them(story, ladder):
    kim = await account(story, tied_to=ANN)
    await do(story, alerts.acknowledge, await alert(story), actor=kim)
    await do(story, leave.add, TEAM, BO, TODAY, TODAY)
    for heir, message in ((ANN, "who is leaving"), (BO, "is away"), (99, "no longer a contact")):
        with pytest.raises(Problem, match=message):
            story.do(account_actions.remove_leaver, OPERATOR, kim.user_id, heir)
    assert story.rows(User)[0].disabled_at is None


@pytest.mark.parametrize("moved", [False, True])
async def test_an_account_that_is_shut_out_does_not_keep_what_it_took(story, ladder, moved):
    kim, north = await account(story), story.do(teams.add_team, "North")
    await do(story, alerts.acknowledge, await alert(story), actor=kim)
    await do(story, account_actions.change, kim.user_id, "Kim Oak", None, None)
    assert counts(*ladder) == [1, 0, 0]
    if moved:
        await do(story, account_actions.change, kim.user_id, None, None, [north.id])
    else:
        await do(story, account_actions.disable, kim.user_id)
    assert counts(*ladder) == [2, 0, 0]


def warnings_of(story, absence):
    return " ".join(story.do(lambda work: list(rota_warnings.after_leave(work, work.session.get(Absence, absence.id)))))


@pytest.mark.parametrize("news", ["I took all my pills", "Is anybody there?"])
async def test_leave_entered_while_news_waits_for_the_owner_moves_it_on(story, ladder, news):
    patient = await story.patient()
    await alert(story)
    await story.press(ladder[0], "Acknowledge")
    await story.skip(minutes=3)
    await story.say(patient, news)
    assert counts(*ladder)[1:] == [0, 0]
    await do(story, leave.add, TEAM, ANN, TODAY, TOMORROW, CY)
    assert news in everything(ladder[2])


async def test_leave_entered_while_a_handover_waits_moves_it_on(story, ladder):
    await alert(story)
    await story.press(ladder[0], "Acknowledge")
    story.do(lambda w: responding.hand_to(w, w.session.get(Incident, 1), w.session.get(Contact, BO), "Ann"))
    await story.settled()
    assert counts(*ladder) == [1, 1, 0]
    await do(story, leave.add, TEAM, BO, TODAY, TOMORROW, CY)
    assert counts(*ladder) == [2, 1, 0]


async def test_a_night_off_lasts_until_the_morning(story):
    ann = await story.contact("Ann", hours="mon-sun 20:00-08:00", timezone="UTC")
    bo = await story.contact("Bo", 2, hours="mon-sun 08:00-20:00", timezone="UTC")
    absence = await do(story, leave.add, TEAM, ANN, TOMORROW, TOMORROW, BO)
    assert absence.ends_at == datetime(2027, 1, 6, 8, tzinfo=UTC)
    assert "It begins at 00:00, part of the way through a shift" in warnings_of(story, absence)
    await story.skip_to(datetime(2027, 1, 6, 1, tzinfo=UTC))
    await alert(story)
    assert counts(ann, bo) == [0, 1]


async def test_whoever_enters_leave_hears_of_the_alerts_and_the_other_team_that_it_leaves_behind(story, ladder):
    north = story.do(teams.add_team, "North")
    await story.contact("Ann", team="North")
    await do(story, contacts.tie, north.id, 4, (await account(story, tied_to=ANN)).user_id)
    await alert(story)
    await story.press(ladder[0], "Acknowledge")
    said = warnings_of(story, await do(story, leave.add, TEAM, ANN, TODAY, TOMORROW, CY))
    assert "Ann still owns 1 open alert." in said and "Ann is still on call for North" in said
    assert "still on call" not in warnings_of(story, await do(story, leave.add, north.id, 4, TODAY, TOMORROW))


async def test_removing_a_cover_warns_of_the_leave_and_the_gap(story):
    await story.contact("Ann")
    await story.contact("Bo", 2)
    await do(story, leave.add, TEAM, ANN, TOMORROW, TOMORROW, BO)
    await do(story, contacts.remove, TEAM, BO)
    said = " ".join(story.do(lambda work: list(rota_warnings.after_removal(work, TEAM))))
    assert "The leave of Ann has no cover" in said and "a gap with nobody on call: Tue 5 Jan 00:00" in said


async def test_a_password_link_ends_when_the_admin_who_made_it_leaves(story):
    root = await do(story, account_actions.add, "root", "Root", "admin", [], "hash")
    as_root = accounts.acting_as(story.clinic, accounts.actor(root.id))
    link = await do(story, account_actions.make_password_link, (await account(story)).user_id, actor=as_root)
    assert story.do(password_links.recall, link.code)
    await do(story, account_actions.remove_leaver, root.id)
    assert story.do(password_links.recall, link.code) is None
