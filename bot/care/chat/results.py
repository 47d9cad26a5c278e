"""Giving a patient their results: the summary, the chart, and the question that may follow."""

from bot.care import history
from bot.care.history import Course
from bot.care.outbox import Post
from bot.care.visit import Visit
from bot.charts.progress import ProgressChart
from bot.conversation.screen import Screen, read_number
from bot.conversation.summary import PGI, PGI_LEVELS, pgi_question, summary
from bot.store.tables import CheckIn
from bot.wording.phrasebook import Html, paragraphs

CHART_LENGTH = 26


def sum_up(visit: Visit, checkin: CheckIn) -> None:
    patient = visit.patient
    # The patient's usual scale where this form feeds it, so that the numbers do not jump on an IDS-SR week.
    for instrument in (patient.instrument, checkin.instrument):
        course = history.course(visit.work, patient.id, instrument)
        if change := course.of_checkin(checkin.id):
            text = summary(visit.words, course.scale, change, painful_thoughts=bool(checkin.safety_peak))
            visit.show(Screen(paragraphs(text, next_date(visit, "summary.next"))))
            if change.previous:
                _send_chart(visit, course)
            if patient.ask_pgi and not change.is_baseline:
                patient.awaiting = f"{PGI}:{checkin.id}"
                visit.show(pgi_question(visit.words, checkin.id))
            return


def next_date(visit: Visit, message: str) -> Html | None:
    due = visit.patient.next_due_at
    if due is None:
        return None
    return visit.words.say(message, date=visit.words.date(due.astimezone(visit.patient.zone), weekday=True))


def show_progress(visit: Visit) -> None:
    course = history.course(visit.work, visit.patient.id, visit.patient.instrument)
    if len(course.changes) > 1:
        _send_chart(visit, course)
    elif course.changes:
        visit.tell(visit.words.say("progress.one", total=course.changes[0].total, highest=course.scale.highest))
    else:
        visit.tell(visit.words.say("progress.none"))


def answer_pgi(visit: Visit, checkin_id: str, choice: str) -> bool:
    level = read_number(choice)
    if visit.patient.awaiting != f"{PGI}:{checkin_id}" or not (choice == "skip" or level in PGI_LEVELS):
        return False
    visit.work.session.get_one(CheckIn, int(checkin_id)).pgi = level
    visit.patient.awaiting = None
    visit.show(Screen(visit.words.say("pgi.thanks")))
    return True


def _send_chart(visit: Visit, course: Course) -> None:
    words, changes = visit.words, course.changes[-CHART_LENGTH:]
    days = [change.reading.at.timestamp() / 86400 for change in changes]
    chart = ProgressChart(
        title=words.label("progress.title"),
        days=days,
        totals=[change.total for change in changes],
        dates=[words.date(change.reading.at.astimezone(visit.patient.zone)) for change in changes],
        baseline=changes[-1].baseline.total,
        baseline_label=words.label("progress.start"),
        bands=[
            (words.label(f"band.{band}") if f"band.{band}" in words else band, top)
            for band, top in course.scale.bands.items()
        ],
    )
    # The totals are in the caption too, for screen readers, and in case the picture cannot be drawn.
    totals = " → ".join(str(change.total) for change in changes[-6:])
    visit.post(Post(text=paragraphs(words.say("progress.caption"), totals), chart=chart, silent=True))
