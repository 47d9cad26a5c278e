"""Builds the web application."""

from collections.abc import Sequence

from fastapi import APIRouter, FastAPI

from bot.background import Background
from bot.care.clinic import Clinic


def create_app(clinic: Clinic, heavy_work: Background, other_routes: Sequence[APIRouter] = ()) -> FastAPI:
    """`other_routes` guard themselves: health, metrics, the webhook and the demo's chat."""
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)
    app.state.clinic, app.state.heavy_work = clinic, heavy_work
    for router in other_routes:
        app.include_router(router)
    return app
