"""Series whose rows are echoes. The combination of rows that holds most signal shows them."""

from dataclasses import replace

import numpy as np

from ..._t1.layout import evenly_spaced
from ..._types import Complex
from ..answer import Options
from ..choice import Candidate, choose
from ..detection import typical_decay
from ..echoes.signs import has_spikelets, late_top, line_energies
from ..echoes.train import echo_shapes
from ..single import denoise_one
from .low_rank import left_singular, strongest_bins
from .parts import Model, Series
from .remainder import search_remainder

_SAMPLED_ROWS = 16
_SHARP = 4.0  # the power at the top of an echo, over its mean


def with_echoes(series: Series, rows: Complex, model: Model) -> Model:
    """Return the model with echoes as its leftover, if a few shapes of echo describe the `rows` better."""
    shared = model.shared
    powers = np.mean(np.abs(rows[evenly_spaced(len(rows), _SAMPLED_ROWS)]) ** 2, axis=0) - 1
    is_spectrum = shared.kind.dimensions > 1 or shared.kind.across == "blocks"
    if is_spectrum and powers.max() < _SHARP * powers.mean():  # antiphase multiplets rise too
        return model
    weights = left_singular(strongest_bins(rows))[0][:, 0].conj()
    leftover = np.zeros(rows.shape[1], complex) if shared.leftovers is None else weights @ shared.leftovers
    energies = line_energies(shared.lines.rates, weights @ shared.lines.amplitudes, rows.shape[1])
    if late_top(weights @ shared.signals + leftover) is None and not has_spikelets(energies):
        return model
    (found,) = denoise_one(weights @ rows, Options(is_raw=True))._kinds
    if not found.has_echoes:
        return model
    shared = shared._replace(kind=replace(shared.kind, signal=found.signal, echoes=found.echoes))
    if shared.kind.across in ("blocks", "t1") or series.row_noise.mixings or found.signal == "train":
        return replace(model, shared=shared)
    basis, freedom = echo_shapes(rows, model.noise, series.log_odds)
    echoes = Candidate(rows @ basis.conj().T @ basis, freedom + len(rows) * len(basis), 1.0)
    if choose(rows, [shared._replace(leftovers=None).candidate(), echoes]) is not echoes:
        return replace(model, shared=shared)
    kept, decay = echoes.values, typical_decay(shared.lines.rates, rows.shape[1])
    back, specific, _ = search_remainder(series, rows - kept, kept, decay, model.noise)
    extra = echoes.freedom - shared.lines.freedom.sum()
    shared = shared._replace(leftovers=kept + back - shared.signals, leftover_freedom=extra)
    return replace(model, shared=shared, specific=specific)
