"""The jobs that the service runs by the clock."""

import asyncio

import pytest

from bot.health import Pulse
from bot.service.timetable import Timetable


@pytest.mark.one_database
async def test_a_stop_just_as_a_sweep_falls_due_logs_no_error(clinic, caplog):
    for head_start in range(6):
        async with Timetable(clinic, Pulse(clinic.clock)):
            for _ in range(head_start):
                await asyncio.sleep(0)
        await asyncio.sleep(0.05)
    assert caplog.records == []
