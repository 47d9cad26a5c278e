"""/healthz and /metrics. Neither holds anything about a person."""

import asyncio
from collections.abc import Iterator, Mapping
from datetime import datetime

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import ColumnElement, func, select

from bot import health
from bot.care.alerting import escalation
from bot.care.clinic import Clinic, Work
from bot.health import Pulse
from bot.store.database import UNAVAILABLE
from bot.store.tables import Alert, AlertStatus, Outgoing, Priority

COUNTERS = {
    "updates": ("outcome", "Updates from Telegram."),
    "sends": ("outcome", "Attempts to send a message."),
    "sweep failures": ("job_name", "Rows that a sweep could not deal with."),
}


def monitoring_router(clinic: Clinic, pulse: Pulse) -> APIRouter:
    router, registry = APIRouter(), CollectorRegistry()
    registry.register(_Metrics(clinic, pulse))
    ProcessCollector(registry=registry)

    @router.get("/healthz")
    async def healthz() -> Response:
        problems = await asyncio.to_thread(health.problems, clinic, pulse)
        warnings = await asyncio.to_thread(health.warnings, clinic)
        return JSONResponse(
            {"healthy": not problems, "problems": problems, "warnings": warnings}, 503 if problems else 200
        )

    @router.get("/metrics")
    async def metrics() -> Response:
        return Response(await asyncio.to_thread(generate_latest, registry), media_type=CONTENT_TYPE_LATEST)

    return router


class _Metrics(Collector):
    def __init__(self, clinic: Clinic, pulse: Pulse) -> None:
        self._clinic, self._pulse = clinic, pulse

    def collect(self) -> Iterator[Metric]:
        now, counts = self._clinic.clock.steady(), self._pulse.counts.copy()
        healthy = not health.problems(self._clinic, self._pulse)
        yield GaugeMetricFamily("qidsbot_healthy", "1 while /healthz passes.", healthy)
        ages = {job: (now - at).total_seconds() for job, at in self._pulse.beats.items()}
        yield _gauge("job_age_seconds", "Time since each job last finished a turn.", "job_name", ages)
        for name, (label, about) in COUNTERS.items():
            counter = CounterMetricFamily(f"qidsbot_{name.replace(' ', '_')}", about, labels=[label])
            for (counted, kind), count in counts.items():
                if counted == name:
                    counter.add_metric([kind], count)
            yield counter
        try:
            with self._clinic.reading() as work:
                shared = list(_from_database(work))
        except UNAVAILABLE:
            return
        yield from shared


def _from_database(work: Work) -> Iterator[Metric]:
    def age(moment: datetime | None) -> float:
        return (work.now - moment).total_seconds() if moment else 0

    def count(*where: ColumnElement[bool]) -> int:
        return work.session.scalar(select(func.count()).where(*where)) or 0

    alerts = {status.value: count(Alert.status == status) for status in (AlertStatus.OPEN, AlertStatus.ACKNOWLEDGED)}
    yield _gauge("alerts", "Alerts that are not resolved.", "status", alerts)
    oldest = work.session.scalar(select(func.min(Alert.raised_at)).where(Alert.status == AlertStatus.OPEN))
    yield GaugeMetricFamily("qidsbot_oldest_open_alert_seconds", "Age of the oldest unacknowledged alert.", age(oldest))
    waiting = {priority.name.lower(): count(Outgoing.priority == priority) for priority in Priority}
    yield _gauge("outbox", "Messages waiting to be sent.", "priority", waiting)
    waits = {priority.name.lower(): age(health.oldest_unsent(work, priority)) for priority in Priority}
    yield _gauge("outbox_oldest_seconds", "Age of the oldest waiting message.", "priority", waits)
    unreachable = len(escalation.unreachable_teams(work))
    yield GaugeMetricFamily("qidsbot_unreachable_teams", "Teams with patients and nobody to alert.", unreachable)


def _gauge(name: str, about: str, label: str, values: Mapping[str, float]) -> Metric:
    gauge = GaugeMetricFamily(f"qidsbot_{name}", about, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge
