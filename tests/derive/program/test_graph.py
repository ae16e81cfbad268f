"""One graph for every algorithm: it is traced, proved, written, read, drawn, shared, transposed."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.fft
import sympy

import tapsmith as ts
from derive.errors import InputError, LimitError, ParseError
from derive.program.graph import evaluate
from derive.program.interpret import Pass, interpret
from derive.program.operations import OPERATIONS, Node
from derive.program.problem import Problem
from derive.program.prove import is_proved, is_refuted
from derive.program.transform import real_form
from derive.program.write import write
from tapsmith.explore import bandlimited, exponentials, fir, pade


def cholesky(A, b):
    n = len(b)
    L = np.zeros((n, n))
    for i in range(n):
        for j in range(i + 1):
            rest = A[i, j] - L[i, :j] @ L[j, :j]
            L[i, j] = np.sqrt(rest) if i == j else rest / L[j, j]
    u = np.zeros(n)
    for i in range(n):
        u[i] = (b[i] - L[i, :i] @ u[:i]) / L[i, i]
    return u, L


def guarded(x, h):
    if x[0] - h == 0:
        return 0 * x
    return x * h


PROGRAMS = {
    "cholesky": lambda: ts.trace(cholesky, [(3, 3), 3]),
    "guarded": lambda: ts.trace(guarded, [2, ()]),
    "complex": lambda: ts.trace(lambda z, w: z * np.conj(w) / w[0], [2, 2], complex_data=True),
    "levinson": lambda: pade.trace_recursion("levinson", 3),
    "schur": lambda: pade.trace_recursion("schur", 3),
    "vandermonde": lambda: exponentials.vandermonde_program([2, 1, 1]),
    "step": lambda: bandlimited.step_program("sor", 3),
}


def run(program, seed=0):
    rng, (inputs, taps, _) = np.random.default_rng(seed), program.signature.shape
    x = rng.uniform(1, 2, inputs) + 9 * (np.arange(inputs) % 4 == 0)
    return np.array(evaluate(program, x, rng.uniform(1, 2, taps)), float)


def custom(*lines):
    return ts.parse_program("\n".join(["problem custom", *lines]))


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_traced_program_goes_the_whole_way(name):
    program = PROGRAMS[name]()
    again = ts.parse_program(program.to_text())
    assert again.counts == program.counts and len(again.conditions) == len(program.conditions)
    assert again.signature.groups == program.signature.groups
    verdict, shared = ts.verify(program), fir.share(program)
    assert verdict.proved == verdict.claimed == (name not in ("cholesky", "guarded", "complex"))
    for other in again, shared:
        assert np.allclose(run(other), run(program)) and ts.verify(other).proved == verdict.proved
        assert set(ts.verify(other).denominators) == set(verdict.denominators)
    assert all(ts.emit(program, language) for language in ("svg", "dot", "latex"))
    assert len(program.to_sympy()) == len(program.outputs)


def test_a_trace_keeps_names_shapes_and_lines_and_agrees_with_numpy():
    program = PROGRAMS["cholesky"]()
    assert "arguments A[3,3] b[3]\nresults u[3] L[3,3]" in program.to_text()
    assert (program.counts.sqrts, program.counts.divs) == (3, 6)
    assert "np.sqrt(rest)" in program.origins[[n.op for n in program.nodes].index("sqrt")]
    A, b = np.array([[4.0, 1, 2], [1, 5, 0], [2, 0, 7]]), np.array([1.0, 2, 3])
    ours = np.array(evaluate(program, [*A.flat, *b]), float)
    assert np.allclose(ours[3:].reshape(3, 3), L := np.linalg.cholesky(A))
    assert np.allclose(ours[:3], np.linalg.solve(L, b))
    assert str(ts.verify(program).radicands[0]) == "A0_0"
    z = np.array([1 + 2j, 3 - 1j, -2 + 1j, 1 + 5j])
    parts = np.array(evaluate(PROGRAMS["complex"](), z.view(float)), float)
    assert np.allclose(parts.view(complex), z[:2] * z[2:].conj() / z[2])


def test_a_zero_test_is_kept_as_a_condition():
    program = PROGRAMS["guarded"]()
    assert "assume" in program.to_text()
    assert [str(d) for d in ts.verify(program).denominators] in (["-h + x0"], ["h - x0"])
    with pytest.raises(InputError, match="branches on its data"):
        ts.trace(lambda x: x if x > 0 else -x, [()])


@pytest.mark.parametrize("method", pade.RECURSIONS)
def test_each_recursion_proves_its_equation_and_a_changed_sign_refutes_it(method):
    program = pade.trace_recursion(method, 2)
    assert ts.verify(program).proved
    k = max(i for i, node in enumerate(program.nodes) if node.op == "sub" or node.op == "add")
    flipped = program.nodes[k]._replace(op="add" if program.nodes[k].op == "sub" else "sub")
    wrong = replace(program, nodes=(*program.nodes[:k], flipped, *program.nodes[k + 1 :]))
    assert is_refuted(wrong) and ts.verify(wrong).counterexample.output.startswith("claim")


def test_a_recursion_divides_by_the_minors():
    c = sympy.symbols("c0:5")
    found = ts.verify(pade.trace_recursion("levinson", 2)).denominators
    assert {d**2 for d in found} == {c[2] ** 2, (c[1] * c[3] - c[2] ** 2) ** 2}


def test_the_transposed_bjorck_pereyra_solve_is_derived_and_proved():
    turned = ts.transpose(exponentials.vandermonde_program([1, 1, 1, 1]))
    assert ts.verify(turned).proved and ts.verify(ts.parse_program(turned.to_text())).proved
    poles, values = np.array([0.5, -1, 2, 3]), np.array([1.0, 4, -2, 7])
    fitted = np.polynomial.polynomial.polyfit(poles, values, 3)
    assert np.allclose(np.array(evaluate(turned, values, poles), float), fitted)
    assert ts.verify(ts.transpose(turned)).proved
    assert ts.verify(ts.transpose(PROGRAMS["step"]())).proved
    with pytest.raises(InputError, match="not linear"):
        ts.transpose(PROGRAMS["levinson"]())


def test_a_trace_transposes_around_its_coefficients():
    program = ts.trace(lambda w, x: np.cumsum(x) / np.sqrt(w), [3, 3], coefficients=[0])
    w, u = np.array([1.0, 4, 9]), np.array([2.0, -1, 5])
    back = np.array(evaluate(ts.transpose(program), u, w), float)
    assert np.allclose(back, np.cumsum((u / np.sqrt(w))[::-1])[::-1])


def test_an_operation_without_a_rule_raises():
    root = custom("claim y0 * y0 == x0", "y0 = sqrt(x0)")
    assert evaluate(root, [9]) == [3]

    class Inputs(Pass):
        def x(self, k):
            return k

    with pytest.raises(InputError, match="no rule for a square root"):
        interpret(root, Inputs())
    cube = replace(root, nodes=(Node("x"), Node("cbrt", (0,))), source=None)
    for work in (lambda p: evaluate(p, [8])), write, fir.share:
        with pytest.raises(InputError, match="no rule for the operation 'cbrt'"):
            work(cube)
    assert all(len(n.args) == OPERATIONS[n.op].arity for n in PROGRAMS["cholesky"]().nodes)


@pytest.mark.parametrize(
    ("lines", "proved"),
    [
        (["claim y0 == x0 + x1", "y0 = (x0*x0 - x1*x1) / (x0 - x1)"], True),
        (["claim y0 == x0 - x1", "y0 = (x0*x0 - x1*x1) / (x0 - x1)"], False),
        (["claim y0 == 1 / sqrt(x0)", "y0 = sqrt(x0) / x0"], True),
        (["claim y0 == x0", "y0 = sqrt(x0*x0)"], False),
        (["claim y0 == x0*x0 + x1*x1", "w = x0 + i*x1", "y0 = w * conj(w)"], True),
        (["claim y0 == x0*x0 + x1*x1", "w = x0 + i*x1", "y0 = w * w * x0 / x0"], False),
        (["claim y0 == x0 / x1", "y0 = cos(pi/4) * (sqrt(2) * x0) / x1"], True),
        (["signals i", "claim y0 * y0 == i", "t = i", "y0 = sqrt(t)"], True),
        (["claim y0 == x0 / (2*x1)", "y0 = cos(pi/4) * (cos(pi/4) * x0) / x1"], True),
        (["claim y0 * h0 == z^-1 * x0", "y0 = z^-1 * (x0 / h0)"], True),
        (["claim y0 * h0 == x0", "y0 = z^-1 * (x0 / h0)"], False),
        (["over GF(5)", "claim y0 == 6*x0 / x1", "y0 = x0 / x1"], True),
        (["over GF(5)", "claim y0 == 2*x0 / x1", "y0 = x0 / x1"], False),
        (["let s = x0 + x1", "claim y0 == s*s", "y0 = x0*x0 + x1*(2*x0 + x1)"], True),
        (["claim y0 + y1 == x0", "claim y0 - y1 == x1", "y0 = (x0 + x1)/2", "y1 = y0 - x1"], True),
        (["over Z/2^4", "claim y0 == x0", "y0 = (17 * x0 + 48 * x1) / 3 * 3"], True),
        (["over Z/2^4", "claim y0 == x0", "y0 = 9 * x0"], False),
    ],
)
def test_claims_with_quotients_roots_and_equations(lines, proved):
    program = custom(*lines)
    verdict = ts.verify(program)
    assert verdict.proved == proved == is_proved(ts.parse_program(write(program)))
    example = verdict.counterexample
    assert proved or example.expected != example.computed


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["claim y0 == sqrt(x0*x0*x1*x1)", "y0 = sqrt(x0*x0) * sqrt(x1*x1)"], "cannot tell"),
        (["claim y0 == sqrt(-1 - x0*x0)", "y0 = sqrt(-1 - x0*x0)"], "cannot tell"),
        (["claim y0 == x0", "t = x0 / (x1 - x1)", "y0 = x0"], "divides by zero"),
        (["over GF(2)", "claim y0 == x0", "y0 = x0 + 2*x0/2"], "divides by zero"),
        (["over GF(3)", "claim y0 == x0", "y0 = 3/3 * x0"], "divides by zero"),
        (["over Z/2^8", "claim y0 == x0", "y0 = 2*x0/2"], "even number"),
        (["over Z", "claim y0 == x0", "y0 = x0*x1/x1"], "no dividing"),
        (["over GF(7)", "claim y0 == x0", "y0 = sqrt(x0)"], "no square roots"),
        (["claim y0 == x0", "y0 = sqrt(i*x0)"], "complex"),
        (["claim 2*y0 == x0", "y0 = x0/2", "y1 = x0"], "y1 has no claim"),
        (["claim y0 == x0", "assume 0 != 0", "y0 = x0"], "always zero"),
        (["arguments a[2] a0", "results r", "claim r == a0", "r = a0"], "twice"),
        (["arguments a[2", "results r", "claim r == a0", "r = a0"], "names and shapes"),
        (["arguments a[9999,9999]", "results r", "claim r == 0", "r = 0"], "past the limit"),
    ],
)
def test_what_cannot_be_told_or_done_is_refused(lines, words):
    with pytest.raises((InputError, ParseError), match=words):
        ts.verify(custom(*lines))


def test_a_swelling_proof_is_refused_but_the_program_is_not_refuted():
    squares = [f"t{k + 1} = t{k} * t{k} + 1" for k in range(40)]
    program = custom("claim y0 == x0", "t0 = x0 / x1", *squares, "y0 = x0")
    assert not is_refuted(program)
    with pytest.raises(LimitError):
        ts.verify(program)


def test_a_conjugate_keeps_the_inputs_real():
    form = real_form(custom("claim y0 == x0 - i*x1", "y0 = conj(x0 + i*x1)"))
    assert form.signature.shape == (2, 0, 2) and evaluate(form, [3, 4]) == [3, -4]
    assert is_proved(form)


@pytest.mark.parametrize("seed", range(12))
def test_sharing_is_right_and_no_worse_than_sympy(seed):
    draw, x = random.Random(seed), sympy.symbols("x0:6")

    def total():
        return "(" + "".join(f" {draw.choice('+-')} {s}" for s in draw.sample(x, 4)) + ")"

    lines = [f"y{k} = {total()} * {total()} / {total()} + {total()}" for k in range(4)]
    program = ts.parse_program("\n".join(["problem traced", *lines]))
    shared, point = fir.share(program), [Fraction(3**k) for k in range(6)]
    assert evaluate(shared, point) == evaluate(program, point)
    names, ends = sympy.cse(program.to_sympy())
    parts = (p for e in [*ends, *dict(names).values()] for p in sympy.preorder_traversal(e))
    assert shared.counts.adds <= sum(len(p.args) - 1 for p in parts if p.is_Add)


def test_products_are_shared_up_to_order():
    program = ts.parse_program("problem traced\ny0 = x0*x1*x2*x0\ny1 = x3*x2*x1\ny2 = -x2*x1")
    assert fir.share(program).counts.mults == 4
    assert evaluate(fir.share(program), [2, 3, 5, 7]) == [60, 105, -15]


@pytest.mark.parametrize(("kind", "number"), [("dct", 2), ("dct4", 4)])
def test_the_cosine_transforms_are_scipys(kind, number):
    program, x = fir.direct(f"{kind} 6"), np.random.default_rng(0).normal(size=6)
    ours = evaluate(program, x, scale=lambda v, c: v * float(c))
    assert np.allclose(ours, scipy.fft.dct(x, number) / 2) and is_proved(ts.transpose(program))
    assert Problem.parse(f"{kind} 4096", largest=4096).shape == (4096, 0, 4096)


def test_the_commands_take_a_program_without_a_claim(cli, tmp_path):
    (tmp_path / "a.alg").write_text("problem traced\ny0 = x0 / h0\n")
    run = cli("verify", "a.alg")
    assert run.code == 0 and "nothing is claimed" in run.out and "must not be 0: h0" in run.out
    assert "claims nothing" in cli("transpose", "a.alg").out
    assert cli("emit", "a.alg").code == 0 and cli("search", "a.alg").refused("claims no problem")
