"""What a patient holds when it is not Telegram. Each is enough like a Telegram phone for the same actions."""

import html
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import httpx

from bot.channels.sms.replies import Text
from tests.simulation.invariants import Broken
from tests.simulation.state import CRISIS_LINE, DAY

FORGOTTEN_AFTER = 90 * DAY
"""So long after it was opened, a page may no longer say whose it is."""
FROM_THE_BOT = re.compile(r'<li id="m(\d+)" tabindex="-1">(.*?)(?=<li id="m|\Z)', re.DOTALL)
PRIVATE = re.compile(r" of 16|Your score|ring you at four|\bP-\d|id=\"messages\"")


class Button(NamedTuple):
    text: str
    data: str
    reply: str = ""


@dataclass(eq=False)
class Message:
    text: str
    buttons: list[Button] = field(default_factory=list)
    form: dict = field(default_factory=dict)
    """The hidden fields of the page that it was on."""
    late: bool = False
    """It was written in an earlier step."""


class Paper:
    """Also what every device has."""

    forbidden = mute = cut_off = True
    """It cannot tap; it cannot type; what we say may not reach it."""

    def __init__(self, world):
        self.world, self.history, self.keyboards = world, [], []

    def news(self):
        """What has come since this was last asked."""
        return []


class TextPhone(Paper):
    mute = False

    def __init__(self, world, number):
        super().__init__(world)
        self.line, self.cut_off = world.service.twilio.api.phone(number), False
        self._read, self._screen, self.last_text = 0, None, None

    @property
    def forbidden(self):
        """A letter means what the last text said, so it stands for a button only when none is lost or on its way."""
        return self.cut_off or not self.world.records.all_sent

    @property
    def asked(self):
        """The check-in and item of the last screen that came, if that was a question."""
        data = [each.data for each in self._screen.buttons[:1]] if self._screen else []
        return next((tuple(each.replace("~", "").split(":")[1:4:2]) for each in data if each.startswith("q:")), None)

    def press(self, message, button):
        self.say(button.reply)

    def say(self, text):
        self.deliver(self.write(text))

    def write(self, text):
        said, asked = self.line.say(text), self.asked
        return Text(said.sid, said.sender, text, said.at.replace(microsecond=0)), asked

    def deliver(self, written, by_poll=False):
        """A webhook does not say when it was written."""
        self.last_text, (text, asked), step = written, written, self.world.model.step
        step.may_score = (step.may_score or set()) | {asked}
        self.cut_off = self.line.opted_out or bool(self.line.fails_with)
        service = self.world.service
        service.wait_for(service.texts.take(text if by_poll else Text(text.id, text.sender, text.body)))

    def news(self):
        texts, new = self.line.texts, []
        for text in texts[self._read :]:
            post = self.world.service.twilio.posts[text.sid]
            offered = zip((each for row in post.get("rows", ()) for each in row), text.choices, strict=False)
            late = bool(post.get("second_try") or post.get("waking_in"))
            new.append(Message(text.body, [Button(*button, reply) for button, reply in offered], late=late))
            if post.get("screen"):
                self._screen, self.keyboards = new[-1], new[-1:] if new[-1].buttons else []
        self._read, self.history = len(texts), self.history + new
        return new


class WebChat(Paper):
    """One tab, which updates live while it is open, and stays as it was once it has closed."""

    def __init__(self, world, reference, on_a_tablet=False):
        super().__init__(world)
        self.on_a_tablet = on_a_tablet
        self.reference, self.cookies, self.cut_off = reference, httpx.Cookies(), True
        self._form, self._opened, self._shown, self._notices, self._version = {}, {}, set(), [], None
        self._fresh = False

    @property
    def forbidden(self):
        return not self.remembers(self._form)

    mute = forbidden

    def remembers(self, form):
        return bool(form) and self.world.model.elapsed - self._opened[form["page"]] < FORGOTTEN_AFTER

    def open(self, link):
        """Whether it opened."""
        if (response := self.request("POST", link, {"action": "open"})).status_code != 303:
            self._closed(response)
            return False
        self._read(self.request("GET", "/chat"), late=True)
        return True

    def press(self, message, button):
        self._post(message.form | {"choice": button.data})

    def ask_for_help(self, link=None):
        if link:
            self._closed(self.request("POST", link, {"action": "help"}))
        else:
            self._post({"page": self._form["page"], "choice": "help"})

    def say(self, text):
        self._post(self._form | {"text": text})

    def close(self):
        self.request("POST", "/chat/close", {"page": self._form["page"]})
        self.cut_off = True

    def request(self, method, url, fields=None):
        service = self.world.service
        # As the page's script asks, which saves a redirect.
        request = httpx.Request(
            method, httpx.URL(service.settings.public_url).join(url), data=fields, headers={"x-messages-only": "yes"}
        )
        self.cookies.set_cookie_header(request)
        response = service.wait_for(service.answer(request))
        self.cookies.extract_cookies(response)
        if response.status_code >= 500:
            raise Broken("no_page_fails", response.text)
        return response

    def news(self):
        version = self.world.records[self.reference].transcript
        if not (self.cut_off or self.on_a_tablet or self._fresh) and version != self._version:
            self._read(self.request("GET", "/chat"))
        self._version, self._fresh, new, self._notices = version, False, self._notices, []
        return new

    def _post(self, fields):
        self._read(self.request("POST", "/chat", fields), late=self.cut_off)

    def _closed(self, response):
        words = _words(response.text[response.text.find("<main") :])
        if found := PRIVATE.search(response.text):
            raise Broken("a_closed_page_shows_nothing_private", f"{self.reference} is shown {found[0]!r}")
        if CRISIS_LINE not in words:
            raise Broken("a_closed_page_has_crisis_lines", f"{self.reference} is shown {words!r}")
        self._notices.append(Message(words))

    def _read(self, response, late=False):
        if response.status_code != 200:
            self._closed(response)
            self.cut_off = True
            return
        if self.world.model.patients[self.reference].revoked and not self.on_a_tablet:
            raise Broken("a_revoked_page_stays_closed", f"{self.reference} has their chat")
        page, self.cut_off, self.keyboards, self._fresh = response.text, False, [], True
        given = dict(re.findall(r'data-(page|shown|in-view)="([^"]*)"', page))
        self._form = {name.replace("-", "_"): html.unescape(value) for name, value in given.items()}
        self._opened.setdefault(given["page"], self.world.model.elapsed)
        for number, body in FROM_THE_BOT.findall(page):
            said, _, choices = body.partition("<form")
            found = re.findall(r'name="choice" value="([^"]*)"[^>]*>([^<]*)', choices)
            buttons = [Button(html.unescape(label), html.unescape(data)) for data, label in found]
            message = Message(_words(said), buttons, {"page": given["page"], "shown": number}, late)
            self.keyboards += [message] if buttons else []
            self.history += [message] if buttons else []
            if (number, message.text) not in self._shown:
                self._shown.add((number, message.text))
                self._notices.append(message)


def _words(markup):
    markup = re.sub(r'<input type="submit"[^>]*value="([^"]*)"[^>]*>', r"\1", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())
