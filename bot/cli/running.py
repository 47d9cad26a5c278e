"""serve, demo, and run, which picks between them."""

import asyncio
import logging
from typing import Annotated

import typer

from bot.care.alerting import escalation
from bot.care.clinic import Clinic
from bot.errors import Problem
from bot.logs import set_up_logging
from bot.settings import load_settings

log = logging.getLogger(__name__)

commands = typer.Typer()


@commands.command()
def serve() -> None:
    from bot.channels.telegram.client import require_token
    from bot.service.process import run_until_stopped
    from bot.service.runner import Service

    settings = load_settings()
    if settings.on_telegram:
        require_token(settings)
    set_up_logging(settings.log_level)
    clinic = Clinic.open(settings)

    async def main(stop: asyncio.Event) -> None:
        async with Service(clinic) as service:
            await service.run_until(stop)
            log.info("Stopping. What is queued and not sent goes out at the next start.")

    with clinic.reading() as work:
        for team in escalation.unreachable_teams(work):
            log.warning("Team %s has patients and nobody to alert. Run `qidsbot doctor`.", team.id)
    try:
        run_until_stopped(main)
    finally:
        clinic.close()


@commands.command()
def demo(
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="In place of QIDSBOT_HTTP_PORT.")] = None,
) -> None:
    from bot.demo.run import run_demo
    from bot.service.process import run_until_stopped
    from bot.service.web import listen

    # The demo brings its own channels, so the user's need not even be complete.
    unused = ("smtp_url", "email_from", "twilio_account_sid", "twilio_auth_token", "twilio_from")
    settings = load_settings(telegram_mode="polling", **dict.fromkeys((*unused, "proxy_url", "patient_url")))
    set_up_logging("WARNING")
    wanted = settings.http_port if port is None else port
    if port is None and "http_port" not in settings.model_fields_set:
        try:
            listen("127.0.0.1", wanted).close()
        except Problem:
            # Nobody asked for this port, so any free one will do.
            wanted = 0
    run_until_stopped(lambda stop: run_demo(settings, wanted, stop))


@commands.command()
def run() -> None:
    settings = load_settings()
    if not settings.on_telegram:
        print("QIDSBOT_TELEGRAM_MODE is off, so the clinic is running without Telegram.", flush=True)
        serve()
    elif settings.telegram_token:
        print("QIDSBOT_TELEGRAM_TOKEN is set, so the bot is running on Telegram.", flush=True)
        serve()
    else:
        print("QIDSBOT_TELEGRAM_TOKEN is not set, so this is the demo.", flush=True)
        demo()
