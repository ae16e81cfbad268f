"""`accuracy`: the rounding errors of any program."""
