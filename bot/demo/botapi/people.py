"""People and groups, and what they can do in a chat with the bot."""

import base64
from dataclasses import replace

from bot.demo.botapi.chat import Chat, World, callback_data, start_parameter
from bot.demo.botapi.markup import plain
from bot.demo.botapi.message import Button, Message
from bot.demo.botapi.wire import USERNAME, Json

NEVER_STARTED = "bot can't initiate conversation with a user"
_BLOCKED = "bot was blocked by the user"
_SUPERGROUP_IDS = -1_000_000_000_000
_GROUP_OWNER: Json = {"id": 6_000_000_000, "is_bot": False, "first_name": "Owner"}
_ONE_PIXEL = base64.b64decode("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7")


class Person(Chat):
    """Someone with a private chat with the bot. Their user id is also the chat's id."""

    def __init__(self, world: World, user_id: int, name: str, language_code: str) -> None:
        super().__init__(world, {"id": user_id, "type": "private", "first_name": name})
        self.name = name
        self.user: Json = {"id": user_id, "is_bot": False, "first_name": name, "language_code": language_code}
        self.opened_links: set[str] = set()
        self.forbidden = NEVER_STARTED

    def say(self, text: str, reply_to: Message | None = None) -> Json:
        self._open_chat()
        return self._write(self.user, text, reply_to=reply_to)

    def open_link(self, link: str) -> Json:
        command = f"/start {start_parameter(link)}"
        self.opened_links.add(link)
        return self.say(command)

    def send_voice(self) -> Json:
        self._open_chat()
        voice = {"file_id": "voice", "file_unique_id": "voice", "duration": 4, "mime_type": "audio/ogg"}
        return self._write(self.user, "", voice=voice)

    def send_photo(self, caption: str | None = None) -> Json:
        self._open_chat()
        return self._write(self.user, caption or "", photo=_ONE_PIXEL)

    def send_location(self, latitude: float, longitude: float) -> Json:
        self._open_chat()
        return self._write(self.user, "", location={"latitude": latitude, "longitude": longitude})

    def send_contact(self, name: str, phone: str) -> Json:
        self._open_chat()
        return self._write(self.user, "", contact={"first_name": name, "phone_number": phone})

    def edit(self, sent: Json, text: str) -> Json:
        """Changes a message of their own. `sent` is what `say` returned."""
        old = self.transcript[sent["message"]["message_id"]]
        text, html, _ = plain(text)
        new = self.transcript[old.id] = replace(old, text=text, html=html, entities=())
        self.notify()
        edited = self.wire(new) | {"edit_date": int(self._world.clock.now().timestamp())}
        return self._world.updates.emit("edited_message", edited)

    def press(self, message: Message, button: Button | str) -> Json:
        return self.press_data(message, callback_data(message, button))

    def press_data(self, message: Message, callback_data: str) -> Json:
        return self._tap(self.user, message, callback_data)

    def block(self, quietly: bool = False) -> None:
        self.forbidden = _BLOCKED
        if not quietly:
            self._change_membership(self.user, "member", "kicked")

    def unblock(self, quietly: bool = False) -> None:
        self.forbidden = None
        if not quietly:
            self._change_membership(self.user, "kicked", "member")

    def _open_chat(self) -> None:
        # The apps let nobody write to a bot that they have blocked without unblocking it first.
        if self.forbidden == _BLOCKED:
            self.unblock()
        self.forbidden = None


class Group(Chat):
    """A group that the bot is in. It hears every message, as an administrator would."""

    def __init__(self, world: World, chat_id: int, title: str) -> None:
        super().__init__(world, {"id": chat_id, "type": "group", "title": title})
        self.title = title
        self._announced = False

    def say(self, text: str, by: Person, reply_to: Message | None = None, topic: int | None = None) -> Json:
        return self._write(by.user, text, reply_to=reply_to, topic=reply_to.topic if reply_to else topic)

    def add_topic(self) -> int:
        """Returns its id, which is that of the message that began it. General is None."""
        topic = self.next_message_id()
        self.topics[topic] = True
        return topic

    def open_link(self, link: str, by: Person, topic: int | None = None) -> Json:
        """Adds the bot to the group, as a `startgroup` link does, and sends it the link's code."""
        command = f"/start@{USERNAME} {start_parameter(link)}"
        if not self._announced:
            self.forbidden, self._announced = None, True
            self._change_membership(by.user, "left", "member")
        return self.say(command, by, topic=topic)

    def press(self, message: Message, button: Button | str, by: Person) -> Json:
        return self.press_data(message, callback_data(message, button), by)

    def press_data(self, message: Message, callback_data: str, by: Person) -> Json:
        return self._tap(by.user, message, callback_data)

    def migrate(self, quietly: bool = False) -> int:
        """Becomes a supergroup, and returns the new id. Earlier messages stay with the old one."""
        old_id = self.id
        if old_id < _SUPERGROUP_IDS:
            raise ValueError("a group migrates only once")
        self.id = _SUPERGROUP_IDS + old_id
        self._descriptions[self.id] = {"id": self.id, "type": "supergroup", "title": self.title}
        self._world.chats[self.id] = self
        if not quietly:
            self._service_message(old_id, migrate_to_chat_id=self.id)
            self._service_message(self.id, migrate_from_chat_id=old_id)
        return self.id

    def kick(self, quietly: bool = False) -> None:
        self.forbidden = f"bot was kicked from the {self._descriptions[self.id]['type']} chat"
        self._announced = False
        if not quietly:
            self._change_membership(_GROUP_OWNER, "member", "kicked" if self.id < _SUPERGROUP_IDS else "left")

    def _service_message(self, chat_id: int, **fields: int) -> None:
        message = Message(self.next_message_id(), chat_id, self._world.clock.now(), "", "", author=_GROUP_OWNER)
        self._world.updates.emit("message", self.wire(message) | fields)
