"""A nurse with no Telegram, who is paged by e-mail, by text and by a call."""

import asyncio
import re

from tests.faults.people import PATIENCE

ADDRESS, NUMBER = "second.nurse@planted.example.org", "+12025550111"


class SecondNurse:
    def __init__(self, twilio, mail):
        self._phone, self._mail = twilio.phone(NUMBER), mail
        self._read, self._paged = dict.fromkeys(("e-mail", "text", "call"), 0), set()
        self.link_codes = set()

    async def keep_watch(self):
        while True:
            for letter in self._new("e-mail", self._mail.to(ADDRESS)):
                self._note("e-mail", letter.get_content())
            for text in self._new("text", self._phone.texts):
                self._note("text", text.body)
            for call in self._new("call", self._phone.calls):
                self._note("call", call.said)
                await call.hang_up()
            await asyncio.sleep(0.1)

    async def is_paged_about(self, life):
        try:
            async with asyncio.timeout(PATIENCE):
                while missing := [way for way in self._read if (way, life.reference) not in self._paged]:
                    await asyncio.sleep(0.1)
        except TimeoutError:
            raise AssertionError(f"The second nurse had no {' or '.join(missing)} about {life.reference}") from None

    def _new(self, way, received):
        new, self._read[way] = received[self._read[way] :], len(received)
        return new

    def _note(self, way, words):
        if "Acknowledged by" not in words:
            self._paged |= {(way, reference) for reference in re.findall(r"S-\d{5}", words)}
            self.link_codes |= set(re.findall(r"http\S+/(\S{16,})", words))
