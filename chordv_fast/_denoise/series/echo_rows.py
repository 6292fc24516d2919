"""Series whose rows are echoes. The combination of rows that holds most signal shows them."""

from dataclasses import replace

import numpy as np

from ..._types import Complex
from ..answer import Options
from ..detection import typical_decay
from ..echoes.signs import Ordinary, has_spikelets, late_top
from ..echoes.train import echo_shapes
from ..single import denoise_one
from .parts import Model, Series
from .remainder import search_remainder


def with_echoes(series: Series, rows: Complex, model: Model, profile: Complex) -> Model:
    """If a few shapes of echo describe the aligned `rows` better, the leftover takes the lines to them."""
    shared, weights = model.shared, profile.conj() / np.linalg.norm(profile)
    leftover = np.zeros(rows.shape[1], complex) if shared.leftovers is None else weights @ shared.leftovers
    fit = Ordinary(shared.lines.rates, weights @ shared.lines.amplitudes, weights @ shared.signals, leftover)
    if late_top(fit.signal + leftover) is None and not has_spikelets(fit):
        return model
    found = denoise_one(weights @ rows, Options()).model
    if found is None:
        return model
    model = replace(model, echoes=found.partition(",")[0])
    if shared.is_t1 or series.row_noise.mixings or "train" in found:
        return model
    basis, parameters, _ = echo_shapes(rows, model.noise, series.log_odds)
    kept = rows @ basis.conj().T @ basis
    risk = np.linalg.norm(rows - kept) ** 2 + 2 * (parameters + len(rows) * len(basis))
    if risk >= shared.risk(rows):
        return model
    decay = typical_decay(shared.lines.rates, rows.shape[1])
    back, own, _ = search_remainder(series, rows - kept, kept, decay, model.noise)
    return replace(model, shared=shared._replace(leftovers=kept + back - shared.signals), own=own)
