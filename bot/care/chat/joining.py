"""From an opened link to the first question: consent, then time zone, day and time."""

from datetime import time

from bot.care import checkins, prompts, standing
from bot.care.chat import answering
from bot.care.visit import Visit
from bot.conversation import setup
from bot.conversation.screen import Screen, read_number
from bot.store.tables import PatientStatus
from bot.wording.phrasebook import paragraphs
from bot.zones import find_zone

CHOOSING_ZONE = "zone"
CHOOSING_SLOT = "slot"


def is_settled(visit: Visit) -> bool:
    patient = visit.patient
    return None not in (patient.timezone, patient.day, patient.time_of_day)


def ask_consent(visit: Visit) -> None:
    visit.show(setup.consent(visit.words, visit.clinic_name), in_place=False)


def answer_consent(visit: Visit, choice: str) -> bool:
    work, patient = visit.work, visit.patient
    if patient.status != PatientStatus.INVITED or choice not in ("yes", "no"):
        return False
    if choice == "no":
        visit.show(Screen(visit.words.say("consent.declined")))
        return True
    patient.status, patient.consented_at = PatientStatus.ACTIVE, work.now
    prompts.reschedule(work, patient)
    standing.refresh(work, patient)
    # What they agreed to stays in the chat.
    visit.show(
        Screen(paragraphs(setup.consent(visit.words, visit.clinic_name).text, visit.words.say("consent.agreed")))
    )
    if is_settled(visit):
        answering.start_or_resume(visit)
    else:
        ask_schedule(visit)
    return True


def ask_schedule(visit: Visit) -> None:
    if visit.patient.timezone is None:
        _ask_zone(visit)
    else:
        visit.patient.awaiting = CHOOSING_SLOT
        visit.show(setup.suggestion(visit.words, prompts.schedule_of(visit.work, visit.patient)))


def choose_zone(visit: Visit, name: str) -> bool:
    if zone := find_zone(name):
        visit.patient.timezone = zone
        _changed(visit)
    return zone is not None


def answer_setup(visit: Visit, arguments: list[str]) -> bool:
    work, patient, words = visit.work, visit.patient, visit.words
    if patient.awaiting not in (CHOOSING_ZONE, CHOOSING_SLOT):
        return False
    match arguments:
        case ["zones"]:
            _ask_zone(visit)
        case ["regions"]:
            visit.show(setup.regions(words))
        case ["cities", region, page] if (number := read_number(page)) is not None and region.isalpha():
            visit.show(setup.cities(words, region[:20], number, work.now))
        case ["zone", zone]:
            return choose_zone(visit, zone)
        case ["days"]:
            visit.show(setup.days(words))
        case ["day", day] if read_number(day) in range(7):
            patient.day = int(day)
            _changed(visit)
        case ["times"]:
            visit.show(setup.times(words))
        case ["time", hour] if read_number(hour) in setup.HOURS_OFFERED:
            patient.time_of_day = time(int(hour))
            _changed(visit)
        case ["keep"] if patient.timezone:
            _keep(visit)
        case _:
            return False
    return True


def _ask_zone(visit: Visit) -> None:
    visit.patient.awaiting = CHOOSING_ZONE
    visit.show(setup.likely_zones(visit.words, visit.country, visit.work.settings.timezone, visit.work.now))


def _changed(visit: Visit) -> None:
    prompts.reschedule(visit.work, visit.patient)
    ask_schedule(visit)


def _keep(visit: Visit) -> None:
    work, patient = visit.work, visit.patient
    schedule, newly = prompts.schedule_of(work, patient), not is_settled(visit)
    patient.day, patient.time_of_day, patient.awaiting = schedule.day, schedule.time, None
    saved = "setup.saved" if patient.status == PatientStatus.ACTIVE else "setup.saved_for_later"
    visit.show(Screen(visit.words.say(saved, when=setup.describe(visit.words, schedule))))
    joining = patient.status == PatientStatus.ACTIVE and (newly or patient.last_checkin_at is None)
    if joining or checkins.open_checkin(work, patient):
        answering.start_or_resume(visit)
