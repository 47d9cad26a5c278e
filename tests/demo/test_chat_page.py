"""The demo's chat page over HTTP, with the real Telegram client playing the bot."""

import asyncio
import re
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from fastapi import FastAPI
from telegram import Bot, InlineKeyboardButton, InlineKeyboardMarkup
from telegram.request import HTTPXRequest

from bot.clock import MovableClock
from bot.demo.page import chat_router
from bot.demo.phones import DemoChat

ORIGIN = "http://127.0.0.1:8080"
START = datetime(2026, 3, 1, 9, tzinfo=UTC)
PNG = b"\x89PNG\r\n\x1a\n" + bytes(16)


@pytest.fixture
def clock():
    return MovableClock(START)


@pytest.fixture
async def bot(api):
    transport = HTTPXRequest(httpx_kwargs={"verify": False, "trust_env": False})
    async with Bot(api.token, base_url=f"{api.url}/bot", request=transport, get_updates_request=transport) as bot:
        yield bot


@pytest.fixture
def ana(api):
    return api.person("Ana")


@pytest.fixture
async def browser(api, clock, ana):
    async def skip(by):
        clock.advance(by)

    chats = [
        DemoChat("patient", "Ana", "Patient", ana, f"https://t.me/{api.username}?start=for-ana"),
        DemoChat("nurse", "Noor", "Nurse", api.person("Noor"), f"https://t.me/{api.username}?start=for-noor"),
    ]
    app = FastAPI()
    app.include_router(chat_router(api, chats, clock, skip, "/caseload"))
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=ORIGIN) as browser:
        yield browser


async def state(browser, after=""):
    return (await browser.get("/demo/state", params={"after": after})).json()


async def patient(browser):
    return (await state(browser))["chats"][0]


def keyboard(data):
    return InlineKeyboardMarkup([[InlineKeyboardButton("Yes", callback_data=data)]])


async def test_the_page_needs_nothing_inline_and_nothing_from_outside(browser):
    page = await browser.get("/demo")
    assert "default-src 'self'" in page.headers["content-security-policy"]
    assert "invented" in page.text
    assert not re.search(r"<style|\sstyle=|\son\w+=|<script(?![^>]*\ssrc=)", page.text)
    wanted, served = set(re.findall(r'(?:src|href)="([^"]+)"', page.text)), set()
    while wanted - served:
        path = min(wanted - served)
        assert path.startswith("/demo/static/")
        asset = await browser.get(path)
        assert asset.status_code == 200
        served.add(path)
        wanted |= {f"/demo/static/{name}" for name in re.findall(r'from "\./([^"]+)"', asset.text)}
    assert "/demo/static/message.js" in served


@pytest.mark.parametrize("path", ["static/..%2Fpage.py", "static/none.js", "chats/none/files/1", "chats/nurse/files/1"])
async def test_what_is_not_there_is_not_found(browser, path):
    assert (await browser.get(f"/demo/{path}")).status_code == 404


async def test_start_opens_the_link_once_and_hides_its_code(browser, bot):
    assert not (await patient(browser))["started"]
    for _ in range(2):
        await browser.post("/demo/chats/patient/start")
    assert [update.message.text for update in await bot.get_updates()] == ["/start for-ana"]
    shown = await state(browser)
    assert [chat["started"] for chat in shown["chats"]] == [True, False]
    assert [(m["mine"], m["text"]) for m in shown["chats"][0]["messages"]] == [(True, "/start")]
    assert shown["dashboard"] == "/caseload"


async def test_typed_markup_stays_text(browser, bot):
    await browser.post("/demo/chats/patient/say", json={"text": "<b>me</b> & you"})
    assert [update.message.text for update in await bot.get_updates()] == ["<b>me</b> & you"]
    (message,) = (await patient(browser))["messages"]
    assert (message["text"], message["entities"]) == ("<b>me</b> & you", [])


async def test_broken_unicode_does_not_break_the_page(browser):
    headers = {"Content-Type": "application/json"}
    await browser.post("/demo/chats/patient/say", content=rb'{"text": "a\ud83d"}', headers=headers)
    assert (await patient(browser))["messages"][0]["text"] == "a?"


@pytest.mark.parametrize("text", ["", "  ", "x" * 4097, 5], ids=["empty", "blank", "long", "number"])
async def test_what_telegram_would_not_send_is_refused(browser, api, text):
    reply = await browser.post("/demo/chats/patient/say", json={"text": text})
    assert (reply.status_code, api.pending) == (422, 0)


async def test_a_press_reaches_the_bot_and_its_edit_and_toast_come_back(browser, bot, ana):
    ana.say("hello")
    await bot.set_my_commands([("help", "Get help")])
    sent = await bot.send_message(ana.id, "<b>Ready?</b>", "HTML", reply_markup=keyboard("go"))
    shown = (await patient(browser))["messages"][-1]
    assert shown["entities"] == [{"type": "bold", "offset": 0, "length": 6}]
    assert shown["rows"] == [[{"text": "Yes", "data": "go", "url": None}]]

    await browser.post("/demo/chats/patient/press", json={"message": sent.id, "data": "go"})
    _, tap = await bot.get_updates()
    await tap.callback_query.answer("Saved")
    await tap.callback_query.edit_message_text("Done")

    chat = await patient(browser)
    assert [(m["text"], m["rows"]) for m in chat["messages"]] == [("hello", []), ("Done", [])]
    assert (chat["toasts"], chat["commands"]) == ({"count": 1, "last": "Saved"}, {"help": "Get help"})


async def test_a_press_that_crosses_an_edit_counts_but_an_invented_one_does_not(browser, bot, ana):
    ana.say("hello")
    sent = await bot.send_message(ana.id, "One", reply_markup=keyboard("old"))
    await sent.edit_text("Two", reply_markup=keyboard("new"))
    presses = [
        {"message": sent.id, "data": "old"},
        {"message": sent.id, "data": "other"},
        {"message": 99, "data": "new"},
    ]
    replies = [await browser.post("/demo/chats/patient/press", json=press) for press in presses]
    assert [reply.status_code for reply in replies] == [204, 404, 404]
    assert [u.callback_query.data for u in await bot.get_updates() if u.callback_query] == ["old"]


async def test_pictures_show_and_documents_only_download(browser, bot, ana):
    ana.say("hello")
    photo = await bot.send_photo(ana.id, PNG)
    document = await bot.send_document(ana.id, b"<p>hi</p>", filename="my plan.html")
    assert (await patient(browser))["messages"][-1]["document"] == {"name": "my plan.html", "size": 9}
    picture = await browser.get(f"/demo/chats/patient/files/{photo.id}")
    assert (picture.content, picture.headers["content-type"]) == (PNG, "image/png")
    download = await browser.get(f"/demo/chats/patient/files/{document.id}")
    assert (download.content, download.headers["content-type"]) == (b"<p>hi</p>", "application/octet-stream")
    assert download.headers["content-disposition"] == "attachment; filename*=UTF-8''my%20plan.html"


async def test_a_long_poll_ends_with_the_next_change(browser, bot, ana, monkeypatch):
    monkeypatch.setattr("bot.demo.page.POLL_SECONDS", 600)
    ana.say("hello")
    poll = asyncio.create_task(state(browser, after=(await state(browser))["revision"]))
    await bot.get_me()
    assert not poll.done()
    await bot.send_message(ana.id, "News")
    assert (await asyncio.wait_for(poll, 30))["chats"][0]["messages"][-1]["text"] == "News"


async def test_a_quiet_poll_brings_only_the_time(browser, monkeypatch):
    monkeypatch.setattr("bot.demo.page.POLL_SECONDS", 0)
    assert set(await state(browser, after=(await state(browser))["revision"])) == {"run", "revision", "now"}


async def test_skipping_moves_the_clock_by_the_two_steps_only(browser):
    replies = [await browser.post("/demo/skip", json={"by": by}) for by in ("15-minutes", "week", "year")]
    assert [reply.status_code for reply in replies] == [204, 204, 422]
    moved = datetime.fromisoformat((await state(browser))["now"]) - START
    assert moved // timedelta(minutes=15) == 7 * 24 * 4 + 1


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Sec-Fetch-Site": "same-origin", "Origin": ORIGIN}, 204),
        ({"Origin": ORIGIN}, 204),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Origin": "http://127.0.0.1:9090"}, 403),
        ({"Origin": "http://127.0.0.1:9090"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
async def test_only_the_page_itself_may_post(browser, api, clock, headers, status):
    posts = {"chats/patient/start": {}, "chats/patient/say": {"text": "hi"}, "skip": {"by": "week"}}
    for path, body in posts.items():
        assert (await browser.post(f"/demo/{path}", json=body, headers=headers)).status_code == status
    assert (clock.now() > START + timedelta(days=1)) == (status == 204)
    assert len((await patient(browser))["messages"]) == (2 if status == 204 else 0)
