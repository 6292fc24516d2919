"""`python -m chordv_fast` is the `chordv` command."""

from ._cli import run

run()
