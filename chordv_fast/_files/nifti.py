"""Pickles of a `Recording` from 0.1.0 look for their writer under this name."""

from .formats.nifti import _rewrite as _rewrite
