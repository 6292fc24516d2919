"""From an FID and its lines to what a chemist reads: a phased spectrum, its signals, and their integrals.

All of it comes from one spectrum (`spectrum`). The lines give its phases (`phasing`, `row_phases`), and show
which of its features are signals and which are baseline (`regions`). `analysis` holds those choices for a
result, and `integration` takes the numbers.
"""
