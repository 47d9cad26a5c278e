"""The methods by which a bot receives updates: long polling or a webhook, never both."""

from collections.abc import Callable
from typing import Any

from bot.demo.botapi.updates import Updates
from bot.demo.botapi.webhook import Target, Webhook
from bot.demo.botapi.wire import Json, Params, Refusal


class Intake:
    def __init__(self, updates: Updates, is_down: Callable[[], bool]) -> None:
        self._updates = updates
        self._is_down = is_down
        self._webhook: Webhook | None = None

    @property
    def pending(self) -> int:
        now = self._updates.clock.now()
        unconfirmed = self._webhook.unconfirmed() if self._webhook else self._updates.queue
        return sum(waiting.expires > now for waiting in unconfirmed)

    async def get_updates(self, params: Params) -> list[Any]:
        if self._webhook:
            advice = "use deleteWebhook to delete the webhook first"
            raise Refusal(409, f"Conflict: can't use getUpdates method while webhook is active; {advice}")
        self._allow(params)
        limit = min(max(params.number("limit", 100), 1), 100)
        return await self._updates.poll(params.number("offset"), limit, params.number("timeout"))

    async def set_webhook(self, params: Params) -> bool:
        target = Target.read(params) if params.text("url") else None
        self._allow(params)
        await self.switch(target, drop_pending=params.flag("drop_pending_updates"))
        return True

    async def delete_webhook(self, params: Params) -> bool:
        await self.switch(None, drop_pending=params.flag("drop_pending_updates"))
        return True

    def get_webhook_info(self, _: Params) -> Json:
        info: Json = {"url": "", "has_custom_certificate": False, "pending_update_count": self.pending}
        if self._updates.allowed:
            info["allowed_updates"] = sorted(self._updates.allowed)
        if webhook := self._webhook:
            info |= {"url": webhook.target.url, "max_connections": webhook.target.max_connections}
            info |= webhook.last_error
        return info

    async def switch(self, target: Target | None, *, drop_pending: bool = False) -> None:
        """Moves what is unconfirmed to the new webhook, or back to the queue."""
        old = self._webhook
        if not drop_pending and target == (old.target if old else None):
            return
        unconfirmed = sorted(old.unconfirmed(), key=lambda w: w.order) if old else self._updates.take_all()
        self._webhook = Webhook(target, self._updates.clock, self._is_down) if target else None
        self._updates.divert = self._webhook.add if self._webhook else None
        if self._webhook:
            self._updates.end_poll(Refusal(409, "Conflict: terminated by setWebhook request"))
        if not drop_pending:
            for waiting in unconfirmed:
                (self._updates.divert or self._updates.queue.append)(waiting)
        if old:
            await old.close()

    def _allow(self, params: Params) -> None:
        # Left out, the last setting stands, even one made by another process.
        kinds = params.structure("allowed_updates", "allowed updates")
        if isinstance(kinds, list):
            self._updates.allowed = frozenset(map(str, kinds))
