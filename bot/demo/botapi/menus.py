"""The bot's command menus, by scope and language."""

import re

from bot.demo.botapi.chat import World
from bot.demo.botapi.wire import Json, Params, bad_request

_NAME = re.compile(r"[a-z0-9_]{1,32}")
_WIDE_SCOPES = ("default", "all_private_chats", "all_group_chats", "all_chat_administrators")
_CHAT_SCOPES = ("chat", "chat_administrators", "chat_member")

# Scope, chat id, user id, language.
_Key = tuple[str, int, int, str]


class Menus:
    def __init__(self, world: World) -> None:
        self._world = world
        self._menus: dict[_Key, dict[str, str]] = {}

    def shown(self, chat_id: int = 0, language: str = "") -> dict[str, str]:
        """The narrowest scope that has a menu wins, and within it the reader's language."""
        scopes = (("chat", chat_id), ("all_group_chats" if chat_id < 0 else "all_private_chats", 0), ("default", 0))
        menus = (self._menus.get((scope, chat, 0, code)) for scope, chat in scopes for code in (language, ""))
        return dict(next(filter(None, menus), {}))

    def set_my_commands(self, params: Params) -> bool:
        commands = params.structure("commands", "commands") or []
        if not isinstance(commands, list) or not all(isinstance(command, dict) for command in commands):
            raise bad_request("expected an Array of BotCommand")
        if len(commands) > 100:
            raise bad_request("BOT_COMMANDS_TOO_MUCH")
        menu = {}
        for command in map(Params, commands):
            name, description = command.text("command").removeprefix("/"), command.text("description").strip()
            if not _NAME.fullmatch(name):
                raise bad_request("BOT_COMMAND_INVALID")
            if not description:
                raise bad_request("command description must be non-empty")
            if len(description) > 256:
                raise bad_request("command description length must not exceed 256")
            menu[name] = description
        return self._store(self._key(params), menu)

    def delete_my_commands(self, params: Params) -> bool:
        return self._store(self._key(params), {})

    def get_my_commands(self, params: Params) -> list[Json]:
        menu = self._menus.get(self._key(params), {})
        return [{"command": name, "description": description} for name, description in menu.items()]

    def _store(self, key: _Key, menu: dict[str, str]) -> bool:
        self._menus[key] = menu
        chat_id = key[1]
        for chat in [self._world.chats[chat_id]] if chat_id else self._world.chats.values():
            chat.notify()
        return True

    def _key(self, params: Params) -> _Key:
        fields = params.structure("scope", "BotCommandScope") or {"type": "default"}
        scope = Params(fields if isinstance(fields, dict) else {})
        kind, language = scope.text("type"), params.text("language_code")
        if language and not re.fullmatch("[a-z]{2}", language):
            raise bad_request("invalid language code specified")
        if kind in _WIDE_SCOPES:
            return kind, 0, 0, language
        if kind not in _CHAT_SCOPES:
            raise bad_request("can't parse BotCommandScope: Unsupported type specified")
        if scope.number("chat_id") not in self._world.chats:
            raise bad_request("chat not found")
        return kind, scope.number("chat_id"), scope.number("user_id"), language
