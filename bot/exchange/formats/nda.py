"""The NIMH Data Archive's `qids01` structure."""

from collections.abc import Iterator

from bot.care.record.history import series_of
from bot.exchange.archive_names import QIDS_ITEMS, QIDS_TOTAL
from bot.exchange.formats import plain
from bot.exchange.records import Records
from bot.instruments import DEFAULT_INSTRUMENT, get_instrument

_SUBJECT = ("subjectkey", "src_subject_id", "interview_date", "interview_age", "sex")


def write_qids01(records: Records) -> Iterator[bytes]:
    return plain.csv_chunks(_rows(records))


def _rows(records: Records) -> Iterator[list[object]]:
    """The archive also needs a GUID, an age and a sex. We hold none of them, so the study fills those columns in."""
    qids = get_instrument(DEFAULT_INSTRUMENT)
    fitting = {
        id for id, form in records.forms.items() if (series_of(form), form.scoring) == (series_of(qids), qids.scoring)
    }
    yield ["qids", "01"]
    yield [*_SUBJECT, *QIDS_ITEMS, QIDS_TOTAL]
    for record in records.oldest_first():
        if record.instrument in fitting and record.completed_at:
            day = f"{record.completed_at.astimezone(records.zone):%m/%d/%Y}"
            answers = (record.answers.get(item.key) for item in qids.items)
            yield [None, record.patient, day, None, None, *answers, record.total]
