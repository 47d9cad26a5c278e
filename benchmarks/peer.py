"""The peer: the same questionnaire on stock python-telegram-bot, with its state in memory.

python -m benchmarks.peer API_URL TOKEN CONCURRENCY
"""

import sys
from typing import Any

from telegram import InlineKeyboardButton, InlineKeyboardMarkup, Update
from telegram.ext import Application, CallbackQueryHandler, CommandHandler

from bot.conversation import machine
from bot.conversation.questions import Questionnaire
from bot.instruments import DEFAULT_INSTRUMENT, get_instrument, score
from bot.wording.form import built_in_wording
from bot.wording.phrasebook import Phrasebook

FORM, WORDING, WORDS = get_instrument(DEFAULT_INSTRUMENT), built_in_wording(DEFAULT_INSTRUMENT), Phrasebook()

states: dict[int, machine.State] = {}


def screen(state: machine.State) -> dict[str, Any]:
    shown = Questionnaire(1, FORM, WORDING, WORDS, state).screen()
    rows = [[InlineKeyboardButton(label, callback_data=data) for label, data in row] for row in shown.rows]
    return {"text": shown.text, "parse_mode": "HTML", "reply_markup": InlineKeyboardMarkup(rows)}


async def check_in(update: Update, _: object) -> None:
    if chat := update.effective_chat:
        states[chat.id] = machine.begin(FORM)
        await chat.send_message(**screen(states[chat.id]))


async def tap(update: Update, _: object) -> None:
    if (query := update.callback_query) and query.data:
        await query.answer()
        if state := machine.advance(FORM, states[query.from_user.id], query.data.rpartition(":")[2]):
            states[query.from_user.id] = state
            if state.step == machine.SENT:
                await query.edit_message_text(f"Your score is {score(FORM, state.answers).total}.")
            else:
                await query.edit_message_text(**screen(state))


if __name__ == "__main__":
    url, token, concurrency = sys.argv[1:]
    application = Application.builder().token(token).base_url(f"{url}/bot").concurrent_updates(int(concurrency)).build()
    application.add_handlers([CommandHandler("checkin", check_in), CallbackQueryHandler(tap)])
    application.run_polling()
