"""The commands in a patient's menu."""

from collections.abc import Callable

from bot.care import escalation, own_data, patients, risk
from bot.care.chat import answering, bearings, joining, planning, results
from bot.care.outbox import Post
from bot.care.visit import Visit
from bot.conversation.screen import Screen
from bot.safety.rules import AlertKind
from bot.store.tables import PatientStatus
from bot.wording.phrasebook import paragraphs

MENU = ("checkin", "help", "progress", "plan", "schedule", "pause", "resume", "privacy", "mydata", "stop")


def run(visit: Visit, command: str) -> None:
    status = visit.patient.status
    if visit.flooding and not (command in ("stop", "pause") and status == PatientStatus.ACTIVE):
        return
    if always := _ALWAYS.get(command):
        always(visit)
    elif command not in _ENROLLED:
        bearings.offer_help(visit, visit.words.say("message.unknown_command"))
    elif status == PatientStatus.INVITED and command == "stop":
        visit.show(Screen(visit.words.say("consent.declined")))
    elif status in (PatientStatus.INVITED, PatientStatus.DISCHARGED):
        _start(visit)
    else:
        _ENROLLED[command](visit)


def check_in(visit: Visit, in_place: bool = True) -> None:
    """A paused patient may still check in when they choose to."""
    if visit.patient.status not in (PatientStatus.ACTIVE, PatientStatus.PAUSED):
        _start(visit)
    elif visit.patient.status == PatientStatus.ACTIVE and not joining.is_settled(visit):
        joining.ask_schedule(visit)
    else:
        answering.start_or_resume(visit, in_place)


def _start(visit: Visit) -> None:
    if not bearings.carry_on(visit, "question.resumed"):
        bearings.show_status(visit)


def _help(visit: Visit) -> None:
    words = visit.words
    text = paragraphs(visit.lifelines(), words.say("help.button_explained"), words.say("help.commands"))
    bearings.offer_help(visit, text)


def _privacy(visit: Visit) -> None:
    visit.tell(visit.words.say("privacy.policy", clinic=visit.clinic_name))


def _my_data(visit: Visit) -> None:
    visit.post(Post(text=visit.words.say("privacy.your_data"), document=own_data.file_for(visit.work, visit.patient)))


def _leave(visit: Visit, status: PatientStatus, kind: AlertKind) -> None:
    work, patient, words = visit.work, visit.patient, visit.words
    team_told = False
    if patient.status not in (status, PatientStatus.STOPPED):
        patients.set_status(work, patient, status)
        team_told = risk.withdrew(work, patient, kind)
    parting = words.say(f"status.{patient.status}")
    lines = visit.crisis_lines() if team_told or status == PatientStatus.STOPPED else None
    truth = "status.team_told" if escalation.can_be_reached(patient.team, work.now) else "status.team_not_reached"
    visit.show(Screen(paragraphs(parting, words.say(truth) if team_told else None, lines)))


def _resume(visit: Visit) -> None:
    if visit.patient.status == PatientStatus.ACTIVE:
        _start(visit)
    else:
        patients.set_status(visit.work, visit.patient, PatientStatus.ACTIVE)
        visit.tell(results.next_date(visit, "status.resumed"))


_ALWAYS: dict[str, Callable[[Visit], None]] = {"start": _start, "help": _help, "privacy": _privacy, "mydata": _my_data}
_ENROLLED: dict[str, Callable[[Visit], None]] = {
    "checkin": check_in,
    "progress": results.show_progress,
    "plan": planning.show_plan,
    "schedule": joining.ask_schedule,
    "pause": lambda visit: _leave(visit, PatientStatus.PAUSED, AlertKind.PAUSED),
    "stop": lambda visit: _leave(visit, PatientStatus.STOPPED, AlertKind.STOPPED),
    "resume": _resume,
}
