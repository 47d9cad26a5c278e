"""The checks behind `qidsbot doctor`."""
