"""A tap in the web chat beside one on Telegram, and an alert while many web chats are open."""

import asyncio
import contextlib
import html
import itertools
import re
import resource
import statistics
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from dataclasses import dataclass

import aiohttp
import psutil

from benchmarks import rig, taps
from bot.care.clinic import Clinic
from bot.channels.web.routes import BY_SCRIPT, CHAT
from bot.demo.botapi import LocalBotApi, Person
from bot.service.process import OPEN_FILES

OPEN_CHATS = 1000
CHECK_INS = 5
RISK_TAPS = 40
BEFORE_A_RISK_TAP = 0.31
"""No divisor of the half second at which open chats are checked for news, so that taps fall all over it."""

_CHOICES = re.compile(r'<form[^>]* class="choices">.*?</form>', re.DOTALL)
_FIELD = re.compile(r'name="(\w+)" value="([^"]*)"')


@dataclass(frozen=True)
class ServiceTimes:
    """Medians, in milliseconds."""

    telegram: float
    web: float
    web_without_script: float


@dataclass(frozen=True)
class Crowd:
    alert_with_none_open: float
    alert_with_all_open: float
    """Medians, in milliseconds."""
    megabytes: float


class Tab:
    """A patient's browser."""

    def __init__(self, client: aiohttp.ClientSession, site: str) -> None:
        self._client, self._chat = client, site + CHAT
        self._cookie: dict[str, str] = {}
        self.page = ""

    async def enter(self, code: str) -> None:
        async with self._client.post(f"{self._chat}/open/{code}", allow_redirects=False) as opened:
            self._cookie = {"Cookie": opened.headers["Set-Cookie"].partition(";")[0]}
        await self._load("", None)
        await self._load("/do/checkin", {"page": dict(_FIELD.findall(self.page))["page"]})

    async def tap(self, choice: int = 0, by_script: bool = True) -> float:
        """Returns the seconds until the whole answer had been read."""
        (form,) = _CHOICES.findall(self.page)
        fields = [(name, html.unescape(value)) for name, value in _FIELD.findall(form)]
        pressed = [value for name, value in fields if name == "choice"][choice]
        before, started = self.page, time.monotonic()
        await self._load("", dict(fields) | {"choice": pressed}, by_script)
        waited = time.monotonic() - started
        if self.page == before:
            raise RuntimeError("a tap in the web chat changed nothing")
        return waited

    async def listen(self) -> aiohttp.ClientResponse:
        """Returns once the stream has told of the newest message."""
        stream = await self._client.get(f"{self._chat}/updates", headers=self._cookie)
        async for line in stream.content:
            if line.startswith(b"data:"):
                return stream
        raise RuntimeError("a web chat's stream ended")

    async def _load(self, path: str, fields: dict[str, str] | None, by_script: bool = False) -> None:
        """With no fields, a GET. Without the script, the redirect is followed."""
        headers = self._cookie | ({BY_SCRIPT: "yes"} if by_script else {})
        method = "GET" if fields is None else "POST"
        async with self._client.request(method, self._chat + path, data=fields, headers=headers) as response:
            self.page = await response.text()


@dataclass(frozen=True)
class Site:
    clinic: Clinic
    api: LocalBotApi
    nurse: Person
    client: aiohttp.ClientSession
    url: str
    serve: psutil.Process

    async def tabs(self, count: int) -> list[Tab]:
        """New patients, each with a session of their own, at the first question."""
        tabs = [Tab(self.client, self.url) for _ in range(count)]
        for tab, code in zip(tabs, rig.enrol_on_the_web(self.clinic, count), strict=True):
            await tab.enter(code)
        return tabs


@contextlib.asynccontextmanager
async def open_site(url: str) -> AsyncIterator[Site]:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(OPEN_FILES, hard % 2**63)), hard))
    client = aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(limit=0),
        cookie_jar=aiohttp.DummyCookieJar(),
        timeout=aiohttp.ClientTimeout(sock_read=60),
        raise_for_status=True,
    )
    with rig.open_clinic(url) as clinic:
        async with client, rig.bot_api() as api:
            api.latency = 0
            (nurse,) = rig.acquaint(api, 1)
            rig.add_nurse(clinic, nurse)
            async with rig.serving(api, url) as (serve,):
                yield Site(clinic, api, nurse, client, serve.url, psutil.Process(serve.process.pid))


async def service_times(site: Site, check_ins: int = CHECK_INS) -> ServiceTimes:
    """The three take turns, a check-in each, so that a slow spell of the machine falls on all of them."""
    waits = defaultdict(list)
    for person in await taps.newcomers(site.api, lambda people: rig.enrol(site.clinic, people), check_ins):
        waits["telegram"] += await taps.check_in(person, taps.THINKING)
        for name, tab in zip(("web", "web_without_script"), await site.tabs(2), strict=True):
            async with _listening([tab] if name == "web" else []):
                while "Your score is" not in tab.page:
                    await asyncio.sleep(taps.THINKING)
                    waits[name].append(await tab.tap(by_script=name == "web"))
    return ServiceTimes(**{name: 1000 * statistics.median(each) for name, each in waits.items()})


async def crowd(site: Site, chats: int = OPEN_CHATS, risk_taps: int = RISK_TAPS) -> Crowd:
    """None open, all, all, none: so the database, which grows with each alert, favours neither."""
    tabs, at_risk = await site.tabs(chats), await site.tabs(2 * risk_taps)
    for tab in at_risk:
        while "12 of 16" not in tab.page:
            await tab.tap()
    waits, megabytes, next_at_risk = defaultdict(list), 0.0, iter(at_risk)
    for is_open in (False, True, True, False):
        async with _listening(tabs if is_open else []):
            for tab in itertools.islice(next_at_risk, risk_taps // 2):
                waits[is_open].append(await _time_to_page(site, tab))
                megabytes = max(megabytes, site.serve.memory_info().rss / 1e6)
    return Crowd(1000 * statistics.median(waits[False]), 1000 * statistics.median(waits[True]), megabytes)


@contextlib.asynccontextmanager
async def _listening(tabs: list[Tab]) -> AsyncIterator[None]:
    streams = await asyncio.gather(*(tab.listen() for tab in tabs))
    try:
        yield
        if any(stream.content.is_eof() or stream.content.exception() for stream in streams):
            raise RuntimeError("a web chat did not stay open")
    finally:
        for stream in streams:
            stream.close()


async def _time_to_page(site: Site, tab: Tab) -> float:
    await asyncio.sleep(BEFORE_A_RISK_TAP)
    started = time.monotonic()
    _, page = await asyncio.gather(tab.tap(3), site.nurse.sees(lambda message: message.at > started, timeout=60))
    return float(page.at - started)
