"""The bound on the rounding error that `max_error` limits."""

from derive.program.graph import Program


def float32_bound(program: Program) -> float:
    """No output in float32 is further off, for inputs between -1 and 1."""
    from numeric.accuracy.bound import error_bound  # most searches never need it

    return error_bound(program, "float32")
