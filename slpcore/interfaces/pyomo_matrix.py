"""The LP in a Pyomo model.

Pyomo's own `LinearStandardFormCompiler` drops constant constraints, which oemof.solph asks the
duals of, and variables whose coefficients are all 0, which `value(objective)` then fails on.
"""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.component import ActiveComponent, Component
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import identify_variables
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.expression import IExpression
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.suffix import ISuffix
from pyomo.core.kernel.variable import IVariable
from pyomo.dae import DerivativeVar, Integral
from pyomo.repn import generate_standard_repn
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints
from slpcore.errors import InputError
from slpcore.interfaces import common
from slpcore.interfaces.timeline import TIMELESS, complete_stages
from slpcore.model.lp import INFINITE_BOUND, LARGEST_COEFFICIENT, LinearProgram

_UNDERSTOOD = (
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix),
    *(IBlock, IConstraint, IObjective, ISuffix, IVariable, IParameter, IExpression),  # kernel
)
_OEMOF_TIME = ("TIMESTEPS", "TIMEPOINTS")
_SUMS = (nodes.LinearExpression, nodes.SumExpression)
_TINY = 1e-9  # HiGHS may take a smaller coefficient for 0


@dataclass(frozen=True, eq=False)
class Compiled:
    lp: LinearProgram
    constraints: list[Any]  # by row
    free: list[Any]  # variables, in the order of their columns
    fixed: list[Any]
    is_fixed: Bools  # by column
    has_objective: bool


def compile_model(model: Any, stages: Any) -> Compiled:
    """`stages` is the set of times or its name, True to look for oemof's, or False for none."""
    _refuse_components(model)
    objectives = _objectives(model)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    terms, lower, upper = _Terms(), [], []
    with PauseGC():
        for constraint in constraints:
            if hasattr(
                constraint, "_complementarity"
            ):  # all that the transformation mpec.nl leaves
                raise common.not_an_lp(f"{constraint.name} is a complementarity condition")
            low, body, high = constraint.to_bounded_expression(True)
            terms.add_row(body, constraint)
            lower.append(low)
            upper.append(high)
        terms.add_row(*((objectives[0].expr, objectives[0]) if objectives else (0, None)))
        variables, columns = common.numbered(terms.variables)
        is_fixed = np.array([variable.fixed for variable in variables], bool)
        free, fixed = list(compress(variables, ~is_fixed)), list(compress(variables, is_fixed))
        integer = np.zeros(len(variables), bool)
        integer[~is_fixed] = list(map(_is_integer, free))
        ranges = [variable.bounds for variable in free]
        values = np.zeros(len(variables))
        values[is_fixed] = [pyo.value(variable) for variable in fixed]
        times = _times(model, variables, stages)
    rows, constants = _rows(terms, columns, is_fixed, values)
    col_lower = np.where(np.abs(values) < INFINITE_BOUND, values, 0.0)
    col_upper = col_lower.copy()
    col_lower[~is_fixed] = common.bounds([low for low, _ in ranges], -np.inf)
    col_upper[~is_fixed] = common.bounds([high for _, high in ranges], np.inf)
    matrix = rows[:-1]
    lp = LinearProgram(
        matrix,
        rows[-1:].toarray()[0],
        row_lower=common.bounds(lower, -np.inf) - constants[:-1],
        row_upper=common.bounds(upper, np.inf) - constants[:-1],
        col_lower=col_lower,
        col_upper=col_upper,
        maximize=bool(objectives) and objectives[0].sense == pyo.maximize,
        offset=constants[-1],
        row_names=common.Names(constraints, lambda constraint: constraint.name),
        col_names=common.Names(variables, lambda variable: variable.name),
        stages=None if times is None else complete_stages(matrix, times),
        integer=integer,
    )
    return Compiled(lp, constraints, free, fixed, is_fixed, bool(objectives))


def _rows(
    terms: "_Terms", columns: Ints, is_fixed: Bools, values: Floats
) -> tuple[sparse.csr_array, Floats]:
    """The matrix, whose last row is the objective, and each row's constant.

    A fixed variable stays in the constraints, since the size of a row's terms decides how much
    of a miss is rounding. It becomes a constant in the objective, and where its numbers are
    beyond what the matrix can hold.
    """
    factors = np.array(terms.factors, float)
    shape = len(terms.constants), len(values)
    holds = (np.abs(factors) > _TINY) & (np.abs(factors) < LARGEST_COEFFICIENT)
    holds &= (np.abs(values) < INFINITE_BOUND)[columns]
    holds[terms.starts[-2] :] = False
    folded = is_fixed[columns] & ~holds
    starts = np.array(terms.starts)
    constants = sparse.csr_array((np.where(folded, factors, 0.0), columns, starts), shape) @ values
    rows = sparse.csr_array((np.where(folded, 0.0, factors), columns, starts), shape)
    return rows, constants + terms.constants


def _refuse_components(model: Any) -> None:
    """Refuse whatever is active and would not reach the LP."""
    if not getattr(model, "is_constructed", lambda: True)():
        raise InputError("the model is abstract: solve the result of its create_instance()")
    for kind in model.collect_ctypes(active=True):
        # What has no switch, such as a Param or a Port, acts only through what refers to it.
        passive = issubclass(kind, Component) and not issubclass(kind, ActiveComponent)
        unfinished = kind in (DerivativeVar, Integral)  # discretising changes their kind
        if kind in _UNDERSTOOD or (passive and not unfinished):
            continue
        for part in model.component_data_objects(kind, active=True):
            title = kind.__name__ if issubclass(kind, Component) else type(part).__name__
            what = f"{part.name} is {'an' if title[0] in 'AEIOU' else 'a'} {title}"
            raise common.not_an_lp(what, "discretise the model first" if unfinished else "")
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if suffix.local_name == "sosno" and len(suffix):  # as solvers that read NL files take them
            raise common.not_an_lp(f"the suffix {suffix.name} declares special ordered sets (SOS)")


def _is_integer(variable: Any) -> bool:
    if variable.is_continuous():
        return False
    if variable.is_integer():
        return True
    raise common.not_an_lp(f"the domain of the variable {variable.name} is not an interval")


def _objectives(model: Any) -> list[Any]:
    """The objective, if there is one."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives)
        raise InputError(f"the model has more than one active objective: {names}")
    return objectives


class _Terms:
    """Linear expressions, one after another as the rows of a sparse matrix."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.factors: list[float] = []
        self.starts = [0]
        self.constants: list[float] = []

    def add_row(self, expression: Any, owner: Any) -> None:
        """The usual shapes are read here, at several times the speed of Pyomo's general walker."""
        add_variable, add_factor = self.variables.append, self.factors.append
        numbers, monomial = native_numeric_types, nodes.MonomialTermExpression
        constant = 0.0
        pending = [(expression.args if type(expression) in _SUMS else (expression,), 1.0)]
        while pending:
            summands, scale = pending.pop()
            for node in summands:
                kind = type(node)
                if kind is monomial:
                    factor, variable = node.args
                    add_variable(variable)
                    add_factor(scale * (factor if type(factor) in numbers else pyo.value(factor)))
                elif kind in numbers:
                    constant += scale * node
                elif kind in _SUMS:
                    pending.append((node.args, scale))
                elif not hasattr(node, "is_variable_type"):
                    raise InputError(f"{owner.name} holds {node!r}, which is not a number")
                elif node.is_variable_type():
                    add_variable(node)
                    add_factor(scale)
                elif not node.is_potentially_variable():
                    constant += scale * pyo.value(node)
                elif scaled := _scaled(node) or self._scaled_by_fixed(node):
                    pending.append(((scaled[0],), scale * scaled[1]))
                else:
                    constant += self._add_general(node, scale, owner)
        self.starts.append(len(self.variables))
        self.constants.append(constant)

    def _scaled_by_fixed(self, node: Any) -> tuple[Any, float] | None:
        """As `_scaled`, with a fixed variable for the number, so that the terms stay apart."""
        if type(node) is nodes.ProductExpression:
            choices, power = [node.args, node.args[::-1]], 1
        elif type(node) is nodes.DivisionExpression:
            choices, power = [node.args], -1
        else:
            return None
        for rest, by in choices:
            # A factor of 0 is left to the general way, where it makes any expression linear.
            if not _is_data(by) and by.is_variable_type() and by.fixed and by.value:
                self.variables.append(by)
                self.factors.append(0.0)
                return rest, float(by.value) ** power
        return None

    def _add_general(self, node: Any, scale: float, owner: Any) -> float:
        """Such as a power or a function of fixed variables. Gives the constant part."""
        kind = "objective" if hasattr(owner, "sense") else "constraint"
        try:
            form = generate_standard_repn(node if scale else 0, quadratic=False)  # 0 * x**2 is 0
        except ValueError as error:  # as for a Connector or a count of Boolean variables
            raise InputError(f"cannot read the {kind} {owner.name}: {error}") from None
        if form.nonlinear_expr is not None:
            shape = "quadratic" if node.polynomial_degree() == 2 else "not linear"
            raise common.not_an_lp(f"the {kind} {owner.name} is {shape}")
        present = list(identify_variables(node))  # those whose factor is 0 need a value too
        self.variables += [*form.linear_vars, *present]
        self.factors += [scale * factor for factor in form.linear_coefs] + [0.0] * len(present)
        return scale * form.constant


def _scaled(node: Any) -> tuple[Any, float] | None:
    """An expression and a number whose product is `node`."""
    kind = type(node)
    if kind is nodes.NegationExpression:
        return node.args[0], -1.0
    if kind is nodes.ProductExpression:
        left, right = node.args
        if _is_data(left):
            return right, pyo.value(left)
        if _is_data(right):
            return left, pyo.value(right)
    elif kind is nodes.DivisionExpression and _is_data(node.args[1]):
        return node.args[0], 1 / pyo.value(node.args[1])
    elif node.is_named_expression_type():
        return node.expr, 1.0
    return None


def _is_data(node: Any) -> bool:
    return type(node) in native_numeric_types or not node.is_potentially_variable()


def _times(model: Any, variables: list[Any], stages: Any) -> Ints | None:
    """Each column's place in the set of times, or `TIMELESS` if that set does not index it."""
    if stages is None or stages is False:
        return None
    clocks: list[Any]
    if stages is True:
        clocks = [getattr(model, name, None) for name in _OEMOF_TIME]
        clocks = [clock for clock in clocks if _is_clock(clock)]
    else:
        clocks = [model.find_component(stages) if isinstance(stages, str) else stages]
        if not _is_clock(clocks[0]):
            raise InputError(f"stages must be an ordered Set of the model, not {str(stages)!r}")
    if not clocks or not variables:
        return None
    places = {id(clock): {time: at for at, time in enumerate(clock)} for clock in clocks}
    found: dict[int, int] = {}
    for family in model.component_objects(pyo.Var):
        start = 0
        for subset in family.index_set().subsets() if family.is_indexed() else ():
            if not isinstance(subset.dimen, int):
                break
            if (place := places.get(id(subset))) is not None:
                cut = start if subset.dimen == 1 else slice(start, start + subset.dimen)
                # items() would look each one up, and oemof's nodes are slow to hash.
                for index, variable in family._data.items():
                    found[id(variable)] = place[index[cut] if type(index) is tuple else index]
                break
            start += subset.dimen
    return np.array([found.get(id(variable), TIMELESS) for variable in variables])


def _is_clock(thing: Any) -> bool:
    return hasattr(thing, "isordered") and thing.isordered()
