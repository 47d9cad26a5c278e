"""A FHIR R4 bundle of Patient, Questionnaire, QuestionnaireResponse and Observation resources."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any
from uuid import UUID

from bot.care.record.history import Series, series_of
from bot.exchange.formats import plain
from bot.exchange.records import Record, Records
from bot.instruments import Instrument, Item
from bot.store.tables import CheckInStatus
from bot.wording.form import Wording

Json = dict[str, Any]

NCI_THESAURUS = "http://ncicb.nci.nih.gov/xml/owl/EVS/Thesaurus.owl"
TOTAL_CODES = {
    Series("qids", "patient"): "C130603",
    Series("qids", "clinician"): "C130413",
    Series("ids", "patient"): "C130583",
}
_SURVEY = {"system": "http://terminology.hl7.org/CodeSystem/observation-category", "code": "survey"}
_ORDINAL = "http://hl7.org/fhir/StructureDefinition/ordinalValue"
_STATUSES: dict[str, str] = {
    CheckInStatus.OPEN: "in-progress",
    CheckInStatus.COMPLETE: "completed",
    CheckInStatus.EXPIRED: "stopped",
}


def write_bundle(records: Records) -> Iterator[bytes]:
    return plain.in_chunks(_Bundle(records).text())


class _Bundle:
    def __init__(self, records: Records) -> None:
        self._records, self._clinic = records, records.clinic

    def text(self) -> Iterator[str]:
        head = {"resourceType": "Bundle", "type": "collection", "timestamp": plain.iso(self._clinic.clock.now())}
        yield json.dumps(head).removesuffix("}")
        entries = ({"fullUrl": f"urn:uuid:{resource['id']}", "resource": resource} for resource in self._resources())
        # FHIR allows no empty list.
        if first := next(entries, None):
            yield ', "entry": '
            yield from plain.json_list(chain([first], entries))
        yield "}\n"

    def _id(self, kind: str, value: object) -> str:
        """The same in every export from this clinic, so that a receiver can tell what it already has."""
        return str(UUID(self._clinic.database.keys.lookup(f"fhir {kind}", value), version=4))

    def _resources(self) -> Iterator[Json]:
        questionnaires: set[str] = set()
        last_patient = None
        for record in self._records.by_patient():
            form = self._records.forms[record.instrument]
            wording = self._clinic.wordings[record.wording_id] if record.wording_id else None
            patient = self._id("patient", record.patient)
            if patient != last_patient:
                last_patient = patient
                named = {"name": [{"text": record.name}]} if record.name else {}
                yield {"resourceType": "Patient", "id": patient, "identifier": [{"value": record.patient}], **named}
            about: Json = {"subject": {"reference": f"urn:uuid:{patient}"}}
            if record.answers or record.total is None:
                questionnaire = self._id("questionnaire", f"{form.id} {record.wording_id}")
                if questionnaire not in questionnaires:
                    questionnaires.add(questionnaire)
                    yield _questionnaire(questionnaire, form, wording, record.wording)
                response = self._id("response", record.id)
                yield _response(response, questionnaire, record, form, wording) | about
                about["derivedFrom"] = [{"reference": f"urn:uuid:{response}"}]
            for observation in self._observations(record, form):
                yield observation | about

    def _observations(self, record: Record, form: Instrument) -> Iterator[Json]:
        if record.completed_at is None or record.total is None:
            return
        common = {
            "resourceType": "Observation",
            "status": "final",
            "category": [{"coding": [_SURVEY]}],
            "effectiveDateTime": plain.iso(record.completed_at),
        }
        notes = [f"Wording: {record.wording}.", record.filled and f"Missing domains were filled: {record.filled}."]
        common["note"] = [{"text": text} for text in (*notes, record.note) if text]
        code = TOTAL_CODES.get(series_of(form))
        coding = {"coding": [{"system": NCI_THESAURUS, "code": code}]} if code else {}
        yield common | {
            "id": self._id("total", record.id),
            "code": {**coding, "text": f"{form.name} total"},
            "valueInteger": record.total,
            "interpretation": [{"text": record.severity}],
        }
        if form.derived and record.derived_total is not None:
            yield common | {
                "id": self._id("derived total", record.id),
                "code": {"text": f"{form.derived.scale.name} total derived from {form.name}"},
                "valueInteger": record.derived_total,
            }
        if record.pgi is not None:
            yield common | {
                "id": self._id("pgi", record.id),
                "code": {"text": "PGI-I: 1 very much improved to 7 very much worse"},
                "valueInteger": record.pgi,
            }


def _questionnaire(id: str, form: Instrument, wording: Wording | None, label: str) -> Json:
    return {
        "resourceType": "Questionnaire",
        "id": id,
        "url": f"urn:uuid:{id}",
        **({"language": wording.language, "version": wording.id} if wording else {}),
        "title": form.name,
        "status": "active",
        "subjectType": ["Patient"],
        "description": f"Wording: {label}.",
        "item": [_question(item, wording) for item in form.items],
    }


def _question(item: Item, wording: Wording | None) -> Json:
    words = wording.items[item.key] if wording else None
    return {
        "linkId": item.key,
        **({"prefix": item.number} if item.number else {}),
        "text": ": ".join(filter(None, (words.title, words.question))) if words else f"Item {item.key}",
        "type": "choice",
        "answerOption": [
            {"extension": [{"url": _ORDINAL, "valueDecimal": number}], **_option(item.key, number, wording)}
            for number in range(item.options)
        ],
    }


def _response(id: str, questionnaire: str, record: Record, form: Instrument, wording: Wording | None) -> Json:
    items = [
        {"linkId": item.key, "answer": [_option(item.key, record.answers[item.key], wording)]}
        for item in form.items
        if item.key in record.answers
    ]
    return {
        "resourceType": "QuestionnaireResponse",
        "id": id,
        "questionnaire": f"urn:uuid:{questionnaire}",
        "status": _STATUSES[record.status],
        "authored": plain.iso(record.completed_at or record.started_at),
        **({"author": {"display": record.rater}} if record.rater else {}),
        **({"item": items} if items else {}),
    }


def _option(key: str, number: int, wording: Wording | None) -> Json:
    display = {"display": wording.items[key].options[number]} if wording else {}
    return {"valueCoding": {"code": str(number), **display}}
