"""Calls out through real proxies on loopback."""

import asyncio
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from pydantic import SecretStr

from bot.channels.proxies import proxy_for
from bot.errors import Problem
from bot.settings import load_settings
from tests.conftest import SECRET
from tests.support.little_proxy import LittleProxy
from tests.support.processes import Replica
from tests.support.story import Story, pages

pytestmark = pytest.mark.one_database
each_kind = pytest.mark.parametrize("scheme", ["http", "socks5"])


@pytest.fixture(autouse=True)
async def proxy(monkeypatch):
    monkeypatch.delenv("no_proxy")
    async with LittleProxy() as proxy:
        yield proxy


@pytest.mark.extra
@each_kind
async def test_one_setting_carries_every_call_out(clinic, api, qidsbot, proxy, mailbox, receiver, tmp_path, scheme):
    clinic.clock.move_to(datetime.now(UTC))
    clinic.settings.bot_username, story = api.username, Story(clinic, api)
    heartbeat = f"http://localhost:{receiver.address.partition(':')[2]}/ping"
    Path(".env").write_text(f"QIDSBOT_PROXY_URL={proxy.url(scheme)}\nQIDSBOT_HEARTBEAT_URL={heartbeat}\n")
    chosen = {"database_url": clinic.settings.database, "secret_key": SECRET, "log_level": "DEBUG"}
    with (tmp_path / "serve.log").open("wb") as log:
        async with Replica(api, tmp_path, log, **chosen):
            nurse = await story.contact(urls=[mailbox.url, receiver.url])
            # An alert that has reached nobody yet would hold the heartbeat back.
            await story.until(lambda: receiver.posts)
            story.alert()
            await story.until(lambda: pages(nurse) and mailbox.letters and len(receiver.posts) == 2)
    addresses = (urlsplit(url) for url in (api.url, heartbeat, mailbox.url, receiver.url))
    assert set(proxy.asked) == {(address.hostname, address.port) for address in addresses}

    proxy.asked.clear()
    doctor = await asyncio.to_thread(qidsbot.run, "doctor", telegram_token=api.token, telegram_api_url=api.url)
    assert proxy.asked and "accepts the token" in doctor.stdout and f"{scheme}://127.0.0.1" in doctor.stdout
    assert "s3cret" not in doctor.stdout + doctor.stderr + (tmp_path / "serve.log").read_text()


@pytest.mark.extra
@each_kind
async def test_a_wrong_proxy_password_is_blamed_and_never_shown(api, qidsbot, proxy, send, mailbox, receiver, scheme):
    wrong = proxy.url(scheme, "hunter2")
    for url in (mailbox.url, receiver.url, receiver.url.replace("json:", "jsons:")):
        reason = (await send(url, proxy_url=SecretStr(wrong))).reason
        assert "proxy" in reason and "hunter2" not in reason
    settings = {"telegram_token": api.token, "telegram_api_url": api.url.replace("http:", "https:"), "proxy_url": wrong}
    doctor = await asyncio.to_thread(qidsbot.run, "doctor", **settings)
    assert "(the proxy " in " ".join(doctor.stdout.split()) and "hunter2" not in doctor.stdout + doctor.stderr
    assert not (proxy.asked or mailbox.letters or receiver.posts)


@pytest.mark.extra
@pytest.mark.parametrize("line", ["HTTP_PROXY={http}", "http_proxy={socks5}", "ALL_PROXY={socks5h}"])
async def test_the_usual_variables_work_from_the_env_file(api, qidsbot, proxy, send, receiver, line):
    # An address of this machine that is not exempt, as 127.0.0.1 is. Only the proxy leads from it to the servers.
    def hidden(url):
        return url.replace("127.0.0.1", "127.0.0.2")

    Path(".env").write_text(line.format(**{scheme: proxy.url(scheme) for scheme in ("http", "socks5", "socks5h")}))
    assert (await send(hidden(receiver.url))).result == "sent"
    doctor = await asyncio.to_thread(qidsbot.run, "doctor", telegram_token=api.token, telegram_api_url=hidden(api.url))
    assert "accepts the token" in doctor.stdout


@each_kind
async def test_mail_goes_through_a_proxy(proxy, send, mailbox, scheme):
    assert (await send(mailbox.url, proxy_url=SecretStr(proxy.url(scheme)))).result == "sent"
    assert len(proxy.asked) == len(mailbox.letters) == 1


def test_which_proxy_is_chosen(monkeypatch):
    Path(".env").write_text("HTTPS_PROXY=socks5://saved\nNO_PROXY=.inside.example, 10.0.0.0/8,mail.example:25\n")
    own = SecretStr("http://own:1")
    assert proxy_for("https://a.example") == "socks5://saved:1080"
    monkeypatch.setenv("HTTPS_PROXY", "set:3128")
    assert proxy_for("https://a.example") == "http://set:3128"
    assert proxy_for("https://a.example", own) == proxy_for("smtp://mail.example:587", own) == "http://own:1"
    assert proxy_for("https://localhost") is proxy_for("smtp://a.example:25") is None
    for exempt in ("https://a.inside.example", "https://10.1.2.3", "smtp://mail.example:25"):
        assert proxy_for(exempt) is proxy_for(exempt, own) is None


@pytest.mark.parametrize("url", ["ftp://a:hunter2@b", "http://a:hunter2/x@b:1", "http://a:hunter2@b:port", "http://"])
def test_a_proxy_that_cannot_be_used_is_refused_by_name(monkeypatch, url):
    monkeypatch.setenv("HTTPS_PROXY", url)
    for name, use in (
        ("QIDSBOT_PROXY_URL", lambda: load_settings(proxy_url=url)),
        ("HTTPS_PROXY", lambda: proxy_for("https://a.example")),
    ):
        with pytest.raises(Problem, match=f"^{name} must look like") as refusal:
            use()
        assert "hunter2" not in str(refusal.value)
