"""A web chat's messages go straight into its transcript, in the transaction that gives the reason for them."""

from bot.care.clinic import Work
from bot.care.messaging import outbox, transcript
from bot.care.messaging.channel import ChatChannel
from bot.care.messaging.outbox import Post
from bot.store.tables import Chat, Priority

MESSAGES_KEPT = 200


class WebChannel(ChatChannel):
    label = "Web chat"
    lookup_kind = "web chat"

    def post(self, work: Work, chat: Chat, post: Post, priority: Priority) -> None:
        post = post | {"vital": outbox.is_vital(post)}
        last = transcript.latest(work, chat, 1) if post.get("screen") else []
        earlier = last[0].content if last else {}
        answered = last and post.get("in_place") and post.get("tapped") == last[0].id
        # A reminder takes the place of its prompt, and a question that is asked again of its first copy.
        repeated = earlier.get("rows") and [list(map(list, row)) for row in post["rows"]] == earlier["rows"]
        if (answered or repeated) and not earlier["vital"]:
            work.session.delete(last[0])
        else:
            transcript.trim(work, chat, MESSAGES_KEPT)
        transcript.keep(work, chat, post)


CHANNEL = WebChannel()
