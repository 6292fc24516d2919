"""Whole echoes and trains of them, which are no sums of decaying lines.

Cut at its top, an echo is two FIDs, one of them reversed (`whole`). Cut at its valleys, a train is a matrix
of low rank, whose few combinations are whole echoes (`train`). Either is tried only where the ordinary fit
shows its signs (`signs`), and replaces that fit only if it has the lower risk.
"""
