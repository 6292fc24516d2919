"""One least-squares fit of all lines to the whole FID, improved a group of neighbours at a time."""
