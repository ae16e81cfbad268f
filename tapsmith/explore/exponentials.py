"""Research tools for exponentials: Pascal-Vandermonde matrices, proofs and raw estimators."""

from derive.exponentials.perturbation import Expansion
from tapsmith._exponentials.eigenvalues import (
    OrderChoice,
    PoleEstimate,
    choose_order,
    estimate_poles,
)
from tapsmith._exponentials.identities import (
    ErrorExponents,
    measure_perturbation,
    perturbation_expansion,
    prove_determinant,
    prove_factorization,
    prove_invariance,
    prove_rank,
    prove_vandermonde_solve,
)
from tapsmith._exponentials.result import ModeTable, Modulation
from tapsmith._exponentials.vandermonde import (
    compare_vandermonde_solves,
    count_vandermonde_solve,
    falling_factorial,
    jordan_matrix,
    measure_vandermonde_solve,
    pascal_vandermonde,
    solve_vandermonde,
    vandermonde_program,
)

__all__ = [
    "ErrorExponents",
    "Expansion",
    "ModeTable",
    "Modulation",
    "OrderChoice",
    "PoleEstimate",
    "choose_order",
    "compare_vandermonde_solves",
    "count_vandermonde_solve",
    "estimate_poles",
    "falling_factorial",
    "jordan_matrix",
    "measure_perturbation",
    "measure_vandermonde_solve",
    "pascal_vandermonde",
    "perturbation_expansion",
    "prove_determinant",
    "prove_factorization",
    "prove_invariance",
    "prove_rank",
    "prove_vandermonde_solve",
    "solve_vandermonde",
    "vandermonde_program",
]
