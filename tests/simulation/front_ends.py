"""The ways in which staff respond. Each keeps the last page that it was shown, and acts on that, however old it is."""

import contextlib
import functools
import io
import re
from unittest.mock import patch

import typer

from bot.access import accounts, sessions
from bot.care.actions import alerts as actions
from bot.care.actions import contacts, patients
from bot.care.actor import at_command_line
from bot.care.alerting import alert_text, teams, timeline
from bot.care.clinic import Clinic
from bot.cli.main import app
from bot.errors import Problem
from tests.dashboard.support import Browser
from tests.simulation.invariants import Broken
from tests.simulation.state import MINUTE, words

OUTCOMES = {"spoke": "Spoke", "mistake": "Patient says", "not_reached": "Could not reach", "read": "Read, and"}
"""And how each one's button begins."""


class FrontEnd:
    """`look`, `acknowledge`, `read` and `record` each take a step, or none if there is nothing to act on."""

    def __init__(self, world, name=None):
        self.world, self.name = world, name or self.name
        self.pages, self.looked_at = {}, {}

    def look(self, reference):
        pass

    def read(self, reference):
        self.look(reference)

    def _step(self, reference, outcome=None):
        return self.world.step(reference, by=self.name, looked_at=self.looked_at.get(reference, 0), outcome=outcome)

    def _saw(self, reference, text):
        self.world.model.seen[self.name] |= words(text)
        self.looked_at[reference] = self.world.steps

    def _newest_alert(self, reference):
        alerts = self.world.records[reference].alerts
        return alerts[-1].id if alerts else None


class ChatButtons(FrontEnd):
    def look(self, reference):
        self.press(reference, "Record the outcome")

    def acknowledge(self, reference):
        self.press(reference, "Acknowledge")

    def read(self, reference):
        self.press(reference, "I have read")

    def record(self, reference, outcome):
        self.press(reference, OUTCOMES[outcome], outcome)

    def press(self, reference, label, outcome=None):
        """The last such button that came, even if an edit has since taken it away."""
        phone = self.world.phones[self.name]
        for message in () if phone.forbidden else reversed(phone.history):
            button = next((each for each in message.buttons if each.text.startswith(label)), None)
            if button and reference in message.text:
                self.looked_at[reference] = self.world.arrived_at[id(message)]
                with self._step(reference, outcome):
                    phone.press(message, button)
                return


class WebPages(FrontEnd):
    def _browser(self):
        return Browser(self.world.service.app)

    def _open(self, path, reference=None):
        browser = self._browser()
        return self._keep(browser._read(self.world.service.wait_for(browser.get(path))), reference)

    def _post(self, path, reference=None, **fields):
        return self._keep(self.world.service.wait_for(self._browser().send_form(path, **fields)), reference)

    def _keep(self, page, reference):
        if page.status >= 500:
            raise Broken("no_page_fails", page)
        if reference:
            self.pages[reference] = page
            self._saw(reference, page.text)
        return page

    def _submit(self, reference, button, outcome=None, **typed):
        """Sends the form that has this button, with its hidden fields."""
        page = self.pages.get(reference)
        for tag, body in re.findall(r"<form([^>]*)>(.*?)</form>", page.html if page else "", re.DOTALL):
            if re.search(rf"<button[^>]*>\s*{button}", body):
                action = re.search(r'action="([^"]+)"', tag)
                hidden = dict(re.findall(r'type="hidden" name="(?!csrf)(\w+)" value="([^"]*)"', body))
                with self._step(reference, outcome):
                    fields = hidden | typed | ({"outcome": outcome} if outcome else {})
                    self._post(action[1] if action else page.url.path, reference, **fields)
                return True
        return False

    def acknowledge(self, reference):
        if reference not in self.pages:
            self.look(reference)
        self._submit(reference, "Acknowledge")

    def record(self, reference, outcome):
        self._submit(reference, "Record the outcome", outcome)


class SignedLink(WebPages):
    def look(self, reference):
        for mail in reversed(self.world.service.mail.tried):
            link = re.search(r"https?://[^/]+(/ack/\S+)", mail.text)
            if link and mail.accepted and mail.to == self.name and reference in mail.text:
                with self._step(reference):
                    self._open(link[1], reference)
                return

    def read(self, reference):
        self._submit(reference, "Show the")


class Dashboard(WebPages):
    name = "Kim at the dashboard"

    def __init__(self, world):
        super().__init__(world)
        self.token, self._signed_in_at = None, None
        with world.service.clinic.writing() as work:
            accounts.add_user(work, "kim", "Kim", "admin", teams.all_teams(work), "no password")

    def look(self, reference):
        if alert := self._newest_alert(reference):
            with self._step(reference):
                page = self._open(f"/alerts/{alert}", reference)
                untaken = any(row.untaken for row in self.world.records.values())
                if untaken and "not acknowledged" not in page:
                    raise Broken("rule_6_an_open_alert_is_in_the_banner", page)

    def read(self, reference):
        self._submit(reference, "I have read")

    def open_record(self, reference):
        with self._step(reference):
            self._open(self._patient(reference), reference)

    def mark_messages_read(self, reference):
        model = self.world.model
        patient = model.patients[reference]
        if reference in self.pages and "Mark as read" in self.pages[reference]:
            patient.unread = [each for each in patient.unread if not model.has_seen(self.name, each[1])]
            self._submit(reference, "Mark as read", "read")

    def move(self, reference, team):
        return self._post(f"{self._patient(reference)}/details", team=team).status == 200

    def remove(self, team_id, contact_id, name):
        self._post(f"/teams/{team_id}/contacts/{contact_id}/remove")

    def enter_form(self, reference, answers):
        fields = {f"item-{item}": answer for item, answer in answers.items()}
        day = f"{self.world.service.clock.now():%Y-%m-%d}"
        self._post(f"{self._patient(reference)}/forms/qids-sr16", date=day, early=day, incomplete="yes", **fields)

    def withdraw_form(self, reference, checkin):
        self._post(f"{self._patient(reference)}/checkins/{checkin}/in-error", reason="The wrong patient")

    def _patient(self, reference):
        return f"/patients/{self.world.records[reference].id}"

    def _browser(self):
        clinic, now = self.world.service.clinic, self.world.model.now
        if self.token is None or abs(now - self._signed_in_at) > 10 * MINUTE:
            with clinic.writing() as work:
                self.token = sessions.start(work, accounts.find_user(work, "kim"), "A browser")
            self._signed_in_at = now
        browser = super()._browser()
        browser.cookies.set("qidsbot_session", self.token, "dashboard.test")
        browser.csrf = clinic.database.keys.sign("csrf", self.token)
        return browser


class CommandLine(FrontEnd):
    name = "Lee at the command line"

    def look(self, reference):
        self._on_alert(reference, "show", "--json")

    def acknowledge(self, reference):
        self._on_alert(reference, "acknowledge", "--by", "Lee")

    def record(self, reference, outcome):
        self._on_alert(reference, "resolve", "--by", "Lee", "--outcome", outcome, outcome=outcome)

    def move(self, reference, team):
        return self._run("patient", "set", reference, "--team", team)[0]

    def remove(self, team_id, contact_id, name):
        self._run("contact", "remove", name)

    def _on_alert(self, reference, command, *options, outcome=None):
        if alert := self._newest_alert(reference):
            # Naming an incident's only alert, with nothing since, takes no earlier look.
            with self._step(reference, outcome) as step:
                incident = self.world.model.patients[reference].incident
                step.looked_at = max(step.looked_at, incident.began_step if incident else 0)
                done, printed = self._run("alert", command, str(alert), *options)
                if not (done and outcome):
                    self._saw(reference, re.sub(r"\\(n|u\w{4})", " ", printed))

    def _run(self, *arguments):
        """Whether it succeeded, and what it printed."""
        service, printed = self.world.service, io.StringIO()
        with (
            patch.object(Clinic, "open", lambda _: service.clinic),
            patch.object(Clinic, "close"),
            patch("bot.cli.common.load_settings"),
            contextlib.redirect_stdout(printed),
            contextlib.redirect_stderr(printed),
        ):
            try:
                _command().main(list(arguments), standalone_mode=False)
            except Problem as problem:
                return False, str(problem)
        return True, printed.getvalue()


class InProcess(FrontEnd):
    name = "Pat in process"
    actor = at_command_line("Pat")

    def look(self, reference):
        if alert := self._newest_alert(reference):
            with self._step(reference):
                self._show(reference, alert)

    def acknowledge(self, reference):
        if alert := self._newest_alert(reference):
            with self._step(reference):
                self._do(actions.acknowledge, alert)
                self._show(reference, alert)

    def read(self, reference):
        if reference in self.pages:
            with self._step(reference):
                self._do(actions.mark_read, *self.pages[reference])

    def record(self, reference, outcome):
        if reference in self.pages:
            alert, seen = self.pages[reference]
            with self._step(reference, outcome):
                self._do(actions.record_outcome, alert, outcome, "", seen)

    def move(self, reference, team):
        return self._do(patients.change_details, self.world.records[reference].id, {"team": team})

    def remove(self, team_id, contact_id, name):
        self._do(contacts.remove, team_id, contact_id)

    def _show(self, reference, alert):
        with self.world.service.clinic.reading() as work:
            incident = actions.find(work, self.actor, alert).incident
            self.pages[reference] = alert, timeline.latest_news(incident)
            self._saw(reference, " ".join(alert_text.what_happened(work, incident)))

    def _do(self, action, *arguments):
        try:
            self.world.service.clinic.do(action, self.actor, *arguments)
        except Problem:
            return False
        return True


@functools.cache
def _command():
    return typer.main.get_command(app)
