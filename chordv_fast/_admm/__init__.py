"""CHORD-V as published: Table 1 of the paper."""
