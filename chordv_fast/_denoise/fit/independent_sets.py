"""An independent set is of groups that share no line, improved side by side from one residual."""

from typing import NamedTuple

from ..._linalg.cauchy import correlate_all
from ..._linalg.dense import new_index_matrix, new_matrix, new_real_matrix, new_reals, new_vector, power
from ..._linalg.multiwavelet import ROOMY, View, add_values, energy_in, inner_in, make_view, read
from ..._runtime.jit import kernel
from ..._runtime.system import take_ticket
from ..._types import IndexMatrix, Matrix, RealMatrix, RealVector, Vector
from ..detection import Detector, noise_and_thresholds
from .grouping import GROUP, HIGH, LOW, MOST_MEMBERS, cut_spans, gather, within
from .least_squares import without
from .lines import chosen, joined, set_line
from .selection import State, improve

_WAVE = 24  # groups; fixed, so that the answer does not depend on the threads
_THRESHOLD_DRIFT = 0.12  # a line is judged again once its threshold has changed by this share,
_OFF_OPTIMUM = 0.3  # or once a new amplitude alone would gain this many noise variances
_CLASH = 0.5  # of a change's energy: if earlier groups have done that much of it, it is tried again later
_SPARED_NEIGHBOURS = 4  # that a group can do without, since wide lines are neighbours to all
_SLOT = MOST_MEMBERS + GROUP  # lines that a group can end with

SPAN, SIZE, NEW_SIZE, FINAL = range(4)  # the columns of IndependentSet.groups


class IndependentSet(NamedTuple):
    groups: IndexMatrix
    members: IndexMatrix
    tickets: IndexMatrix  # the next group to be taken
    rates: Vector  # the improved lines, in a slot for each group
    amplitudes: Matrix
    products: RealVector  # of each change with the residual that it was made for


@kernel
def waiting_spans(state: State, proposals: Vector, detector: Detector) -> RealMatrix:
    """Return the spans with a proposal, or with a line whose threshold changed or that left its optimum."""
    rates, (noise, needed) = state.rates, noise_and_thresholds(detector, state.rates)
    slopes = correlate_all(state.basis, state.residual, rates[: len(rates) * (len(rates) > GROUP)], ROOMY)
    unsettled, count = new_vector(len(rates) + 1), 0
    for i in range(len(rates)):
        gain = 0.0
        for row in range(detector.rows if len(slopes) else 0):
            gain += power(slopes[i, row] - state.ridge * state.amplitudes[i, row])
        pushed = gain * (1 / detector.n - 2 * rates[i].real) > _OFF_OPTIMUM * noise[i] * detector.rows
        unsettled[count] = rates[i]
        count += pushed or abs(needed[i] - state.judged[i]) > _THRESHOLD_DRIFT * needed[i]
    return cut_spans(joined(rates, proposals), joined(unsettled[:count], proposals))


@kernel
def plan_set(
    state: State, proposals: Vector, spans: RealMatrix
) -> tuple[IndexMatrix, IndexMatrix, IndexMatrix, Vector, Matrix, RealVector]:
    """Return the fields of the next `IndependentSet`."""
    groups, members = new_index_matrix(_WAVE, 4), new_index_matrix(_WAVE, MOST_MEMBERS)
    taken, count = new_reals(len(state.rates)), 0
    for span in range(min(len(spans), 3 * _WAVE)):
        group, inside = gather(state.rates, proposals, spans[span, LOW], spans[span, HIGH], state.basis.n)
        size, missed = 0, 0
        for i in range(len(group)):
            members[count, size] = group[i]
            size += not taken[group[i]]
            missed += int(taken[group[i]]) * (1 if i >= inside else MOST_MEMBERS)
        if missed <= _SPARED_NEIGHBOURS:
            for i in range(size):
                taken[members[count, i]] = 1.0
            groups[count, SPAN], groups[count, SIZE], count = span, size, count + 1
        if count == _WAVE:
            break
    tickets = new_index_matrix(1, 1)
    tickets[0, 0] = 0
    amplitudes = new_matrix(count * _SLOT, len(state.residual))
    return groups[:count], members, tickets, new_vector(count * _SLOT), amplitudes, new_reals(count)


@kernel
def improve_set(
    state: State, batch: IndependentSet, proposals: Vector, spans: RealMatrix, detector: Detector, room: int
) -> None:
    """Take groups until none is left. Any number of threads may call this at once."""
    while True:
        g = take_ticket(batch.tickets)
        if g >= len(batch.groups):
            return
        span, members = spans[batch.groups[g, SPAN]], batch.members[g]
        rates, amplitudes = chosen(state.rates, state.amplitudes, members[: batch.groups[g, SIZE]])
        offered = within(proposals, span[LOW], span[HIGH])
        rates, amplitudes, final = improve(state, rates, amplitudes, offered, detector, min(room, GROUP))
        batch.groups[g, NEW_SIZE], batch.groups[g, FINAL] = len(rates), final
        for i in range(len(rates)):
            batch.rates[g * _SLOT + i] = rates[i]
            set_line(batch.amplitudes, g * _SLOT + i, amplitudes, i)
        batch.products[g] = _change(state, batch, g)[2] if g else 0.0


@kernel
def _change(state: State, batch: IndependentSet, g: int) -> tuple[View, RealMatrix, float]:
    """Return what a group's new lines add to the residual, in a view, and its inner product with that."""
    group, first = batch.groups[g], g * _SLOT
    old_rates, old = chosen(state.rates, state.amplitudes, batch.members[g, : group[SIZE]])
    new_rates = batch.rates[first : first + group[NEW_SIZE]]
    view = make_view(state.basis, joined(old_rates, new_rates), ROOMY)
    residual = read(state.basis, view, state.residual)
    change = without(view, new_real_matrix(len(residual), residual.shape[1]), old_rates, old, -1.0)
    change = without(view, change, new_rates, batch.amplitudes[first : first + len(new_rates)], 1.0)
    return view, change, inner_in(view, change, residual)


@kernel
def merge_set(
    state: State, batch: IndependentSet, spans: RealMatrix, detector: Detector
) -> tuple[Vector, Matrix, RealVector, RealMatrix]:
    """Apply the changes that do not clash, to the residual in place. Returns the lines and the spans left."""
    capacity, count = len(state.rates) + len(batch.rates), 0
    rates, amplitudes = new_vector(capacity), new_matrix(capacity, len(state.residual))
    judged, replaced, done = new_reals(capacity), new_reals(len(state.rates)), new_reals(len(spans))
    for g in range(len(batch.groups)):
        group, first = batch.groups[g], g * _SLOT
        view, change, product = _change(state, batch, g)
        noise, needed = noise_and_thresholds(detector, batch.rates[first : first + group[NEW_SIZE]])
        clash = 2 * (product - batch.products[g]) - (noise[0] if len(noise) else 0.0)
        if g and clash > _CLASH * energy_in(view, change):
            continue
        add_values(state.basis, view, change, state.residual)
        done[group[SPAN]] = 1
        for i in range(group[SIZE]):
            replaced[batch.members[g, i]] = 1
        for i in range(len(needed)):
            rates[count], judged[count] = batch.rates[first + i], needed[i] * group[FINAL]
            set_line(amplitudes, count, batch.amplitudes, first + i)
            count += 1
    for i in range(len(state.rates)):
        if not replaced[i]:
            rates[count], judged[count] = state.rates[i], state.judged[i]
            set_line(amplitudes, count, state.amplitudes, i)
            count += 1
    waiting, left = new_real_matrix(len(spans) + 1, 2), 0
    for span in range(len(spans)):
        waiting[left, LOW], waiting[left, HIGH] = spans[span, LOW], spans[span, HIGH]
        left += not done[span]
    return rates[:count], amplitudes[:count], judged[:count], waiting[:left]
