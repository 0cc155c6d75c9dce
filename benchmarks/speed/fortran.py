"""A job's equations as AUTO's model file, with analytic derivatives and shared subexpressions."""

from typing import Any

import symengine
import sympy

from benchmarks.speed.jobs import Job

_TEMPLATE = """\
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
implicit double precision (t)
integer, intent(in) :: ndim, icp(*), ijac
double precision, intent(in) :: u(ndim), par(*)
double precision, intent(out) :: f(ndim)
double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)
{rates}
if (ijac == 0) return
{by_states}
if (ijac == 1) return
{by_parameters}
end subroutine

subroutine stpnt(ndim, u, par, t)
integer, intent(in) :: ndim
double precision, intent(inout) :: u(ndim), par(*)
double precision, intent(in) :: t
{start}
end subroutine
"""
_UNUSED = "".join(f"\nsubroutine {name}\nend subroutine\n" for name in ("bcnd", "icnd", "fopt", "pvls"))


def model_file(job: Job) -> str:
    """The free parameters are par(1) and par(2); the others become constants, which the compiler folds."""
    states = {name: sympy.Symbol(f"u({i})") for i, name in enumerate(job.equations, 1)}
    free = {name: sympy.Symbol(f"par({i})") for i, name in enumerate(job.ranges, 1)}
    meanings = {sympy.Symbol(name): value for name, value in (job.parameters | states | free).items()}
    rates = [sympy.sympify(symengine.sympify(text)).subs(meanings) for text in job.equations.values()]

    def jacobian(array: str, variables: dict[str, Any]) -> dict[str, Any]:
        columns = list(enumerate(variables.values(), 1))
        return {f"{array}({i}, {j})": rate.diff(z) for i, rate in enumerate(rates, 1) for j, z in columns}

    stages = {
        "rates": {f"f({i})": rate for i, rate in enumerate(rates, 1)},
        "by_states": jacobian("dfdu", states),
        "by_parameters": jacobian("dfdp", free),
        "start": {str(z): sympy.Float((job.start | job.parameters)[name], 17) for name, z in (states | free).items()},
    }
    shared, values = sympy.cse([v for stage in stages.values() for v in stage.values()], sympy.numbered_symbols("t"))
    pending, reduced = dict(shared), iter(values)
    blocks = {
        name: "\n".join(line for target in stage for line in _assign(target, next(reduced), pending))
        for name, stage in stages.items()
    }
    return _TEMPLATE.format(**blocks) + _UNUSED


def _assign(target: str, value: Any, pending: dict[Any, Any]) -> list[str]:
    """The statement, after the temporaries that it is the first to need: a call for f alone computes no derivative."""
    lines = []
    for symbol in sorted(value.free_symbols, key=str):
        if symbol in pending:
            lines += _assign(str(symbol), pending.pop(symbol), pending)
    return [*lines, sympy.fcode(value, assign_to=target, source_format="free", standard=95)]
