import numpy as np

from chordv_fast._denoise.fit import grouping
from chordv_fast._linalg.vandermonde import coupling

from .three_lines import NONE, N


def test_groups():
    rng = np.random.default_rng(0)
    rates = -rng.uniform(0.001, 0.05, 90) + 1j * rng.uniform(-3, 3, 90)
    seen = []
    for low, high in grouping.cut_spans(rates, rates):
        members, inside = grouping.gather(rates, NONE, low, high, N)
        core = np.flatnonzero((rates.imag >= low) & (rates.imag < high))
        pull = np.array([sum(coupling(a, b, N) for a in rates[core]) for b in rates])
        pull[core] = 0
        assert inside <= grouping.GROUP
        assert list(members) == [*core, *(i for i in np.argsort(-pull)[:10] if pull[i] > 0.05)]
        seen += list(core)
    assert sorted(seen) == list(range(90))
    ((low, high),) = grouping.cut_spans(rates, rates[:1])
    assert low <= rates[0].imag < high
