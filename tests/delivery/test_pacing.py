from hypothesis import given
from hypothesis import strategies as st

from bot.delivery import pacing


@given(st.lists(st.floats(0, 0.2), min_size=100, max_size=100))
def test_no_second_holds_more_than_the_rate_and_its_burst(pauses):
    limit, paced_until, now, sent = pacing.overall(28), 0, 1000, []
    for pause in pauses:
        now += pause
        now += limit.wait(paced_until, now)
        paced_until = limit.spend(paced_until, now)
        sent.append(now)
    assert all(later - earlier >= 1 for earlier, later in zip(sent, sent[30:], strict=False))


def test_a_call_that_was_held_up_counts_from_when_it_got_there():
    recent = pacing.RecentSends()
    recent.start(3)
    recent.finish(1, started=10.0, now=10.05)
    assert (recent.count(10.9), recent.count(11.1)) == (3, 2)
    recent.finish(2, started=10.0, now=11.25)
    assert (recent.count(12.1), recent.count(12.3)) == (2, 0)
