"""Admins read the audit log."""

import re
from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy import select

from bot.access import accounts
from bot.dashboard.requests.rendering import address
from bot.dashboard.requests.request_context import Admin
from bot.store.tables import AuditEntry, Contact, Patient, Team

router = APIRouter()

PAGE_SIZE = 100
Number = Annotated[int, Query(ge=0, le=2**62)]


@router.get("/audit")
def show(context: Admin, user: Number = 0, patient: Number = 0, before: Number = 0) -> Response:
    query = select(AuditEntry).order_by(AuditEntry.id.desc()).limit(PAGE_SIZE + 1)
    if user:
        query = query.where(AuditEntry.actor == accounts.actor(user))
    if patient:
        query = query.where(AuditEntry.patient_id == patient)
    if before:
        query = query.where(AuditEntry.id < before)
    with context.reading("viewed the audit log") as work:
        found = work.session.scalars(query).all()
        entries, users = found[:PAGE_SIZE], accounts.all_users(work)
        # The log holds only numbers. Names are looked up now, and references only on the reader's own teams.
        names = {accounts.actor(each.id): each.name for each in users}
        names |= {f"contact {each.id}": each.name for each in work.session.execute(select(Contact.id, Contact.name))}
        names |= {f"team {each.id}": each.name for each in work.session.execute(select(Team.id, Team.name))}
        visible = select(Patient.id, Patient.reference).where(
            Patient.id.in_({entry.patient_id for entry in entries}), Patient.team_id.in_(context.staff.team_ids)
        )
        return context.page(
            work,
            "audit.html",
            entries=entries,
            users=users,
            named=lambda text: re.sub(r"\b\w+ \d+\b", lambda match: names.get(match[0], match[0]), text or ""),
            references={row.id: row.reference for row in work.session.execute(visible)},
            user=user,
            patient=patient,
            newest=before and address("/audit", user=user, patient=patient),
            older=found[PAGE_SIZE:] and address("/audit", user=user, patient=patient, before=entries[-1].id),
        )
