"""The delays of the digital filters in Bruker's consoles before GRPDLY, by DSPFVS and DECIM.

They are from W. M. Westler and F. Abildgaard's table. Each is a whole number of half-samples at the
converter's rate, and is listed so.
"""

# fmt: off
_DECIMATIONS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048)
_HALF_SAMPLES = {
    10: (179, 201, 533, 709, 1097, 1449, 2225, 2929, 4481, 5889, 8993, 11809, 18017, 23649, 36065,
         47329, 72161, 94689, 144353, 189409, 288737),
    11: (184, 219, 384, 602, 852, 1668, 2312, 3368, 4656, 6768, 9344, 13568, 18560, 27392, 36992, 55040,
         73856, 110336, 147584, 220928, 295040),
    12: (184, 219, 384, 602, 852, 1668, 2292, 3368, 4616, 6768, 9264, 13568, 18560, 27392, 36992, 55040,
         73856, 110336, 147584, 220928, 295040),
    13: (11, 17, 23, 35, 47, 71, 95, 143, 191, 287, 383, 575),
}
# fmt: on

DELAYS = {
    version: {factor: count / (2 * factor) for factor, count in zip(_DECIMATIONS, counts, strict=False)}
    for version, counts in _HALF_SAMPLES.items()
}
