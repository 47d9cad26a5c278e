"""The methods by which a bot sends, edits and deletes messages and answers taps."""

import time
from dataclasses import replace
from datetime import timedelta

from bot.demo.botapi.chat import Chat, World
from bot.demo.botapi.keyboard import read_keyboard
from bot.demo.botapi.markup import Formatted, parse, width
from bot.demo.botapi.message import Message
from bot.demo.botapi.wire import Json, Params, Refusal, Upload, bad_request

MAX_TEXT, MAX_CAPTION, MAX_TOAST = 4096, 1024, 200
DELETE_WITHIN = timedelta(hours=48)
_IMAGE_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"RIFF")
_NOT_MODIFIED = (
    "message is not modified: specified new message content and reply markup are exactly the same "
    "as a current content and reply markup of the message"
)


class Messaging:
    def __init__(self, world: World) -> None:
        self.sent: list[Message] = []
        self._world = world
        self._files: dict[str, Upload] = {}

    def send_message(self, params: Params) -> Json:
        return self._send(params, _text(params, too_long="message is too long"))

    def send_photo(self, params: Params) -> Json:
        upload = self._file(params, "photo")
        if not upload.content.startswith(_IMAGE_SIGNATURES):
            raise bad_request("IMAGE_PROCESS_FAILED")
        return self._send(params, _caption(params), photo=upload)

    def send_document(self, params: Params) -> Json:
        return self._send(params, _caption(params), document=self._file(params, "document"))

    def send_chat_action(self, params: Params) -> bool:
        self._chat(params)
        return True

    def edit_message_text(self, params: Params) -> Json:
        content = _text(params, too_long="MESSAGE_TOO_LONG")
        chat, old = self._editable(params)
        if old.has_media:
            raise bad_request("there is no text in the message to edit")
        return self._edit(params, chat, old, content)

    def edit_message_reply_markup(self, params: Params) -> Json:
        chat, old = self._editable(params)
        return self._edit(params, chat, old, Formatted(old.text, old.html, old.entities))

    def delete_message(self, params: Params) -> bool:
        chat = self._chat(params)
        message = _find(chat, params.number("message_id"), "message to delete not found")
        if self._world.clock.now() - message.date > DELETE_WITHIN:
            raise bad_request("message can't be deleted for everyone")
        chat.remove(message)
        return True

    def answer_callback_query(self, params: Params) -> bool:
        text = params.text("text")
        if width(text) > MAX_TOAST:
            raise bad_request("MESSAGE_TOO_LONG")
        chat_id = self._world.queries.close(params.text("callback_query_id"))
        if chat_id is None:
            raise bad_request("query is too old and response timeout expired or query ID is invalid")
        if text:
            self._world.chats[chat_id].toast(text)
        return True

    def _chat(self, params: Params) -> Chat:
        chat_id = params.number("chat_id")
        chat = self._world.chats.get(chat_id)
        if chat is None:
            raise bad_request("chat not found" if params.text("chat_id") else "chat_id is empty")
        if chat.id != chat_id:
            raise bad_request("group chat was upgraded to a supergroup chat", migrate_to_chat_id=chat.id)
        if chat.forbidden:
            raise Refusal(403, f"Forbidden: {chat.forbidden}")
        if chat.restricted:
            raise bad_request(chat.restricted)
        return chat

    def _file(self, params: Params, name: str) -> Upload:
        upload = params.upload(name) or self._files.get(params.text(name))
        if upload is None:
            named = params.text(name)
            raise bad_request(
                "wrong file identifier/HTTP URL specified" if named else f"there is no {name} in the request"
            )
        if not upload.content:
            raise bad_request("file must be non-empty")
        return upload

    def _send(
        self, params: Params, content: Formatted, photo: Upload | None = None, document: Upload | None = None
    ) -> Json:
        rows = read_keyboard(params)
        chat = self._chat(params)
        topic = params.number("message_thread_id") or None
        if not chat.topics.get(topic):
            raise bad_request("TOPIC_CLOSED" if topic in chat.topics else "message thread not found")
        reply = params.structure("reply_parameters", "reply parameters")
        if isinstance(reply, dict) and not Params(reply).flag("allow_sending_without_reply"):
            _find(chat, Params(reply).number("message_id"), "message to be replied not found")
        message = Message(
            chat.next_message_id(),
            chat.id,
            self._world.clock.now(),
            *content,
            rows=rows,
            photo=photo.content if photo else None,
            document=document,
            silent=params.flag("disable_notification"),
            topic=topic,
        )
        if upload := photo or document:
            self._files[message.file_id] = upload
        return self._accept(chat, message)

    def _editable(self, params: Params) -> tuple[Chat, Message]:
        chat = self._chat(params)
        message = _find(chat, params.number("message_id"), "message to edit not found")
        if message.author is not None:
            raise bad_request("message can't be edited")
        return chat, message

    def _edit(self, params: Params, chat: Chat, old: Message, content: Formatted) -> Json:
        # An edit that names no keyboard removes the one that was there.
        rows = read_keyboard(params)
        text, html, entities = content
        if (text, entities, rows) == (old.text, old.entities, old.rows):
            raise bad_request(_NOT_MODIFIED)
        now = self._world.clock.now()
        new = replace(old, text=text, html=html, entities=entities, rows=rows, edited=now, at=time.monotonic())
        return self._accept(chat, new)

    def _accept(self, chat: Chat, message: Message) -> Json:
        self.sent.append(message)
        chat.show(message)
        return chat.wire(message)


def _find(chat: Chat, message_id: int, otherwise: str) -> Message:
    message = chat.transcript.get(message_id)
    if message is None or message.chat_id != chat.id:
        raise bad_request(otherwise)
    return message


def _text(params: Params, too_long: str) -> Formatted:
    if not params.text("text"):
        raise bad_request("message text is empty")
    content = parse(params.text("text"), params.text("parse_mode"))
    if not content.text:
        raise bad_request("text must be non-empty")
    if width(content.text) > MAX_TEXT:
        raise bad_request(too_long)
    return content


def _caption(params: Params) -> Formatted:
    content = parse(params.text("caption"), params.text("parse_mode"))
    if width(content.text) > MAX_CAPTION:
        raise bad_request("message caption is too long")
    return content
