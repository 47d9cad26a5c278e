"""The HTTP server, and the handle by which the demo and the tests work it."""

import asyncio
import inspect
import itertools
import secrets
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from aiohttp import web

from bot.clock import Clock
from bot.demo.botapi.chat import Chat, World
from bot.demo.botapi.faults import Faults
from bot.demo.botapi.intake import Intake
from bot.demo.botapi.menus import Menus
from bot.demo.botapi.messaging import Messaging
from bot.demo.botapi.people import NEVER_STARTED, Group, Person
from bot.demo.botapi.updates import Queries, Updates
from bot.demo.botapi.wire import BOT_ID, BOT_USER, USERNAME, Json, Params, Refusal

_MAX_UPLOAD = 50 * 1024 * 1024


class Refused(NamedTuple):
    code: int
    method: str
    description: str


class LocalBotApi(Faults):
    """Not thread-safe: use it, and its people, from the event loop that started it."""

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.token = f"{BOT_ID}:{secrets.token_urlsafe(26)}"
        self.username = USERNAME
        self.calls: Counter[str] = Counter()
        self.refusals: list[Refused] = []
        self._world = World(clock, Updates(clock), Queries(clock), {})
        self._intake = Intake(self._world.updates, lambda: self.down)
        self._menus = Menus(self._world)
        messaging = Messaging(self._world)
        self.sent = messaging.sent
        # Real ids need more than 32 bits.
        self._ids = itertools.count(8_000_000_001)
        self._port = 0
        self._runner: web.AppRunner | None = None
        self._methods: dict[str, Callable[[Params], Any]] = {
            "getMe": self._get_me,
            "getUpdates": self._get_updates,
            "setWebhook": self._intake.set_webhook,
            "deleteWebhook": self._intake.delete_webhook,
            "getWebhookInfo": self._intake.get_webhook_info,
            "sendMessage": messaging.send_message,
            "sendPhoto": messaging.send_photo,
            "sendDocument": messaging.send_document,
            "sendChatAction": messaging.send_chat_action,
            "editMessageText": messaging.edit_message_text,
            "editMessageReplyMarkup": messaging.edit_message_reply_markup,
            "deleteMessage": messaging.delete_message,
            "answerCallbackQuery": messaging.answer_callback_query,
            "setMyCommands": self._menus.set_my_commands,
            "getMyCommands": self._menus.get_my_commands,
            "deleteMyCommands": self._menus.delete_my_commands,
        }
        # Telegram takes method names in any case.
        self._spellings = {name.lower(): name for name in self._methods}

    async def start(self) -> None:
        """Listens on a free port; after a `stop`, on the same one again."""
        app = web.Application(client_max_size=_MAX_UPLOAD)
        app.router.add_route("*", "/bot{token}/{method}", self._handle)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.05)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self._port, backlog=1024).start()
        self._port = self._runner.addresses[0][1]

    async def stop(self) -> None:
        self._world.updates.end_poll()
        if runner := self._runner:
            self._runner = None
            await runner.cleanup()
        await self._intake.switch(None)

    @property
    def url(self) -> str:
        """The API's root, without `/bot<token>`."""
        return f"http://127.0.0.1:{self._port}"

    @property
    def pending(self) -> int:
        """Updates that the bot has not confirmed and that have not yet been dropped."""
        return self._intake.pending

    @property
    def commands(self) -> dict[str, str]:
        """The menu of a private chat that has none of its own: descriptions by command, without the slash."""
        return self._menus.shown()

    def commands_for(self, chat: Chat) -> dict[str, str]:
        return self._menus.shown(chat.id, chat.user["language_code"] if isinstance(chat, Person) else "")

    def person(self, name: str, language_code: str = "en") -> Person:
        return Person(self._world, next(self._ids), name, language_code)

    def group(self, title: str) -> Group:
        return Group(self._world, -next(self._ids), title)

    def deliver(self, update: object) -> None:
        """Queues any JSON value as an update. The bot gets it whatever its id, offset or `allowed_updates`."""
        self._world.updates.push(update)

    def restart_update_ids(self, first: int) -> None:
        """As Telegram does after a week without updates."""
        self._world.updates.next_id = first

    def become_another_bot(self, username: str) -> None:
        """People keep their ids, but none has started this bot, and no group has added it."""
        self.token, self.username = f"{next(self._ids)}:{secrets.token_urlsafe(26)}", username
        for chat in self._world.chats.values():
            chat.forbidden = NEVER_STARTED if isinstance(chat, Person) else "bot is not a member of the group chat"
            for message in list(chat.transcript.values()):
                chat.remove(message)

    async def _handle(self, request: web.Request) -> web.Response:
        # A long poll that was already open comes back through the filter too.
        response = None if self.filter_page else await self._answer(request)
        if (page := self.filter_page) and (response is None or request.match_info["method"] == "getUpdates"):
            self.calls["filtered"] += 1
            return web.Response(status=page.status, text=page.body, content_type=page.content_type)
        assert response is not None
        return response

    async def _answer(self, request: web.Request) -> web.Response:
        asked = request.match_info["method"]
        method = self._spellings.get(asked.lower(), asked)
        try:
            result = await self._call(request, method)
        except Refusal as refusal:
            # The poll that a stopped bot left behind is cut off by its successor; nobody is there to be refused.
            if refusal.code != 409 or request.transport is not None:
                self.refusals.append(Refused(refusal.code, method, refusal.description))
            return web.json_response(refusal.wire(), status=refusal.code)
        except ConnectionError:
            # The caller died halfway through its request.
            return web.Response(status=400)
        return web.json_response({"ok": True, "result": result})

    async def _call(self, request: web.Request, method: str) -> Any:
        # Read first: a call whose sender gives up during the latency still takes effect.
        params = await Params.read(request)
        self.calls[method] += 1
        if self.latency:
            await asyncio.sleep(self.latency)
        self._check_up()
        if request.match_info["token"] != self.token:
            raise Refusal(401, "Unauthorized")
        if method not in self._methods:
            raise Refusal(404, "Not Found")
        if method == "getUpdates" and request.transport is None:
            # A poller that has gone must not cut off the one that replaced it.
            return []
        chat_id = params.number("chat_id")
        self._check_planned(method, chat_id)
        is_send = method.startswith(("send", "edit"))
        if is_send:
            self._check_rate()
        result = self._methods[method](params)
        if is_send and (seconds := self._holds.get(chat_id)):
            await asyncio.sleep(seconds)
        if is_send and chat_id in self.unanswered and request.transport:
            request.transport.close()
        return await result if inspect.iscoroutine(result) else result

    def _get_me(self, _: Params) -> Json:
        who = {"id": int(self.token.partition(":")[0]), "username": self.username}
        return BOT_USER | who | {"can_join_groups": True, "can_read_all_group_messages": True}

    async def _get_updates(self, params: Params) -> list[Any]:
        updates = await self._intake.get_updates(params)
        # An outage that began during a long poll lets nothing through it.
        self._check_up()
        return updates
