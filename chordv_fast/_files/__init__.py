"""Reading and writing: detection, the formats, and output that never harms raw data."""
