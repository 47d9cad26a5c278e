"""Asks the running service's own endpoints."""

import aiohttp


async def get(story, path):
    async with aiohttp.ClientSession() as session, session.get(f"{story.clinic.settings.site}{path}") as response:
        return response.status, await response.text()
