"""What SMS, Markdown and paging services are sent. Apprise's own plug-ins build each request."""

import json
import re

import pytest

from bot.care.alerting import alerts, responding
from bot.care.alerting.pagers import PAGERS
from bot.care.alerting.teams import channel_kind
from bot.care.messaging.sms import fits_one_segment

pytestmark = [
    pytest.mark.usefixtures("posts"),
    pytest.mark.one_database,
    pytest.mark.settings(public_url="https://checkins.example.org"),
]

TWILIO = f"twilio://AC{'a' * 32}:{'b' * 32}@15555550100/15555550101"
PAGERDUTY = "pagerduty://routing@key"
PAGER_URLS = (
    *(PAGERDUTY, "opsgenie://key", "jira://key", "splunk://route@key", "pagertree://int_xxxxxxxxxxx", "signl4://key"),
    *("goalert://example.org/11111111-1111-1111-1111-111111111111", "firehydrant://key", "ilert://key"),
    *("squadcast://key", "incidentio://source/key", "opsimate://key@example.org", "betterstack://key"),
    *("xmatters://key@example.org/id", f"spike://{'a' * 32}"),
)
LINK = r"https://checkins\.example\.org/ack/[A-Za-z0-9]+"


@pytest.mark.parametrize("reference", ["P-1", "R" * 64])
async def test_every_page_by_sms_is_one_segment_with_the_title_once(story, posts, reference):
    story.contact_link("Siobhán O’Neill", urls=[TWILIO])
    alert_id = story.alert(reference)
    await story.settled()
    await story.skip(minutes=16)
    story.do(lambda work: responding.acknowledge(work, alerts.lock_alert(work, alert_id), "Siobhán O’Neill"))
    await story.skip(minutes=61)
    texts = [post["Body"] for post in posts if "/ack/" in post["Body"]]
    assert len(texts) == 3
    for text in texts:
        assert text.isascii() and len(text) <= 160 and text.count(reference) == 1 and re.search(f"{LINK}$", text)


@pytest.mark.parametrize("reference", ["Пациент-7", "[" * 64, "😀" * 64])
async def test_with_any_reference_the_link_is_whole_in_the_first_segment(story, posts, reference):
    story.contact_link("Ann", urls=[TWILIO])
    story.alert(reference)
    await story.settled()
    assert re.match(f"{LINK} ", posts[0]["Body"][:67]) and posts[0]["Body"].count(reference) == 1


def test_what_fits_one_segment():
    assert all(map(fits_one_segment, ("é" * 160, "€" * 80, "’" * 70, "😀" * 35)))
    assert not any(map(fits_one_segment, ("a" * 161, "€" * 81, "’" + "a" * 70, "😀" * 36)))


@pytest.mark.settings(public_url="https://check-ins.example.org/my_clinic")
@pytest.mark.parametrize(
    "url", [f"wxteams://{'a' * 80}", "workflows://example.org/flow/signature", "rocket://web/hook@example.org"]
)
async def test_a_markdown_service_gets_the_link_as_it_is_and_the_reference_as_text(story, posts, url):
    story.contact_link("Ann", urls=[url])
    story.alert("*P*")
    await story.settled()
    sent = json.dumps(posts[0])
    assert re.search(r'https://check-ins\.example\.org/my_clinic/ack/[A-Za-z0-9]+"', sent) and r"\\*P\\*" in sent


async def test_pagerduty_escalates_once_a_round(story, posts):
    def events():
        keys = list(dict.fromkeys(post["dedup_key"] for post in posts))
        return [(post["event_action"], keys.index(post["dedup_key"])) for post in posts]

    nurse = await story.contact(urls=[PAGERDUTY])
    patient = await story.patient()
    await story.risk_answer(patient, carry_on=False)
    await story.skip(minutes=16)
    await story.press(nurse, "Acknowledge")
    assert events() == [("trigger", 0), ("trigger", 0), ("resolve", 0)]
    assert posts[0]["payload"]["severity"] == "critical" and posts[0]["payload"]["summary"].count("P-1") == 1

    await story.say(patient, "Are you there?")
    await story.skip(minutes=16)
    assert events()[3:] == [("trigger", 1), ("trigger", 2)]
    await story.press(nurse, "Acknowledge")
    assert {("resolve", 1), ("resolve", 2)} <= set(events()[5:])

    story.alert("P-2")
    await story.settled()
    assert events()[-1] == ("trigger", 3)


async def test_opsgenie_gets_top_priority_unless_the_url_says_otherwise_and_no_stand_down(story, posts):
    nurse = await story.contact()
    story.contact_link("Pager", urls=["opsgenie://key", "opsgenie://key?priority=2"])
    story.alert()
    await story.settled()
    await story.press(nurse, "Acknowledge")
    assert sorted(post["priority"] for post in posts) == ["P1", "P2"] and posts[0]["alias"] == posts[1]["alias"]


def test_every_paging_service_is_tried_below():
    assert set(map(channel_kind, PAGER_URLS)) == set(PAGERS)


@pytest.mark.parametrize("url", PAGER_URLS)
async def test_a_paging_service_gets_the_key_and_nothing_but_a_page_opens_an_incident(send, posts, url):
    pager = PAGERS[channel_kind(url)]
    await send(url, {"title": "Alert", "text": "Alert. Help", "page": True, "key": "qidsbot-1"})
    await send(url, {"title": "Alert", "text": "Alert. Acknowledged by Ann"})
    await send(url, {"text": "Over", "closes": ["qidsbot-1"]})
    page, *closing = (json.dumps(post).lower() for post in posts)
    assert ("qidsbot-1" in page) == bool(pager.key) and len(closing) == pager.closes
    ended = "resolve|close|recovery"
    assert not re.search(ended, page) and all("qidsbot-1" in each and re.search(ended, each) for each in closing)
