"""An experiment's rows: their `layout`, their `sampling` in t1, and the `filling` of what is missing."""
