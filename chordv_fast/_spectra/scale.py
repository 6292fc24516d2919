"""Pickles of a `Result` from 0.3.0 and 0.4.0 look for their axis under this name."""

from .._recording import Scale as Scale
