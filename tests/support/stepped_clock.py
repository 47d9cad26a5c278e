"""Steps the wall clock of the processes that a test starts, through libfaketime. The machine's own is left alone."""

import os
from datetime import timedelta
from pathlib import Path

from tests.support.machine import missing


class SteppedClock:
    def __init__(self, folder):
        library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None) or missing("libfaketime")
        self._file = folder / "clock"
        self.variables = {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(self._file),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
        }
        self.set_off_by()

    def set_off_by(self, **offset):
        """From the true time. A process sees it within two seconds."""
        draft = self._file.with_suffix(".new")
        draft.write_text(f"{timedelta(**offset).total_seconds():+.0f}\n")
        os.replace(draft, self._file)
