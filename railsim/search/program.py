"""A mixed integer program, built from arrays of variables."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from railsim.physics.forces import Floats

Indices = NDArray[np.int64]

_INFEASIBLE = 2
_TOLERANCE = 1e-6


class Outcome(NamedTuple):
    """The best `values` found, if any, and the least cost that any solution can have."""

    values: Floats | None
    bound: float


class Program:
    """Minimise a linear cost over variables that are zero or more.

    Constants are written as multiples of the variable `one`, the first.
    """

    one = 0

    def __init__(self) -> None:
        self._upper: list[Floats] = []
        self._whole: list[Floats] = []
        self._costs: list[tuple[Indices, Floats]] = []
        self._terms: list[tuple[Indices, Indices, Floats]] = []
        self._ceilings: list[Floats] = []
        self._width = self._height = 0
        self.variables(1, whole=True)

    def variables(
        self, shape: int | tuple[int, ...], upper: ArrayLike = 1.0, *, whole: bool = False
    ) -> Indices:
        """New variables, as an array of their numbers."""
        bounds = np.broadcast_to(np.asarray(upper, dtype=np.float64), shape)
        self._upper.append(bounds.ravel())
        self._whole.append(np.full(bounds.size, float(whole)))
        self._width += bounds.size
        return np.arange(self._width - bounds.size, self._width).reshape(shape)

    def rows(self, shape: int | tuple[int, ...] = (), *, equal: bool = False) -> Indices:
        """New constraints, each that its sum is at least zero, or `equal` to zero."""
        ceilings = np.full(shape, 0.0 if equal else np.inf)
        self._ceilings.append(ceilings.ravel())
        self._height += ceilings.size
        return np.arange(self._height - ceilings.size, self._height).reshape(shape)

    def add(self, rows: ArrayLike, variables: ArrayLike, factors: ArrayLike = 1.0) -> None:
        """Add factor × variable to the sum of each row. The three broadcast together."""
        row, variable, factor = map(np.ravel, np.broadcast_arrays(rows, variables, factors))
        used = factor != 0
        self._terms.append((row[used], variable[used], factor[used].astype(np.float64)))

    def between(self, low: float, high: float, variables: Indices, factors: ArrayLike) -> None:
        """Keep one weighted sum between two limits, which may be infinite."""
        for sign, limit in ((1.0, low), (-1.0, high)):
            if np.isfinite(limit):
                row = self.rows()
                self.add(row, variables, sign * np.asarray(factors))
                self.add(row, self.one, -sign * limit)

    def charge(self, variables: ArrayLike, prices: ArrayLike) -> None:
        variable, price = map(np.ravel, np.broadcast_arrays(variables, prices))
        self._costs.append((variable, price))

    def relax(self, seconds: float, known_cost: float | None = None) -> Outcome:
        """Solve the linear relaxation. There are `values` only if it comes out whole.

        Whole variables that can be in no solution cheaper than `known_cost` are set to zero for
        good. An interior-point method is used, as simplex is slow on the patterns' long columns.
        """
        cost, matrix = self._assemble()
        equal = np.concatenate(self._ceilings) == 0
        lower, upper = np.zeros(self._width), np.concatenate(self._upper)
        lower[self.one] = 1.0
        found = linprog(
            cost,
            *(-matrix[~equal], np.zeros((~equal).sum()), matrix[equal], np.zeros(equal.sum())),
            bounds=np.column_stack([lower, upper]),
            method="highs-ipm",
            options=_options(seconds),
        )
        if not found.success:
            return Outcome(None, np.inf if found.status == _INFEASIBLE else -np.inf)
        whole = np.concatenate(self._whole) > 0
        if known_cost is not None:
            too_dear = found.lower.marginals > known_cost - found.fun + _TOLERANCE
            self._upper = [np.where(whole & too_dear & (lower == 0), 0.0, upper)]
        fraction = np.abs(found.x - found.x.round())[whole].max()
        return Outcome(found.x if fraction < _TOLERANCE else None, found.fun)

    def solve(self, seconds: float, known_cost: float | None) -> Outcome:
        """Look for up to `seconds` for a solution that is cheaper than `known_cost`.

        SciPy takes no starting solution, and reports no bound unless it has a solution. So `one`
        may be zero: that sets every variable to zero, stands for the known plan and has its cost.
        """
        cost, matrix = self._assemble()
        offset = known_cost or 0.0
        cost[self.one] -= offset
        lower, upper = np.zeros(self._width), np.concatenate(self._upper)
        lower[self.one] = known_cost is None
        free = np.flatnonzero(upper)
        found = milp(
            cost[free],
            integrality=np.concatenate(self._whole)[free],
            bounds=Bounds(lower[free], upper[free]),
            constraints=LinearConstraint(matrix[:, free], 0.0, np.concatenate(self._ceilings)),
            options=_options(seconds) | {"mip_rel_gap": 0.0},
        )
        if found.x is None:
            return Outcome(None, np.inf if found.status == _INFEASIBLE else -np.inf)
        values = np.zeros(self._width)
        values[free] = found.x
        return Outcome(values if values[self.one] > 0.5 else None, found.mip_dual_bound + offset)

    def _assemble(self) -> tuple[Floats, sparse.csr_array]:
        cost = np.zeros(self._width)
        for variables, prices in self._costs:
            np.add.at(cost, variables, prices)
        rows, variables, factors = map(np.concatenate, zip(*self._terms, strict=True))
        places = rows.astype(np.int32), variables.astype(np.int32)
        return cost, sparse.csr_array((factors, places), shape=(self._height, self._width))


def _options(seconds: float) -> dict[str, float]:
    """Presolve is off: on these programs it takes longer than the search."""
    return {"time_limit": max(seconds, 0.01), "presolve": False}
