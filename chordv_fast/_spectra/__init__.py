"""From an FID and its lines to what a chemist reads: a phased spectrum, its signals, and their integrals."""
