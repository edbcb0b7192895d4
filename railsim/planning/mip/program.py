"""A mixed integer program, built from arrays of variables."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from railsim.analysis.objectives.patterns import Floats

Indices = NDArray[np.int64]

_INFEASIBLE = 2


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

    def solve(self, seconds: float, known_cost: float | None) -> Outcome:
        """Look for up to `seconds` for a solution that is cheaper than `known_cost`.

        SciPy takes no starting solution, and reports no bound unless it has a solution. So `one`
        may be zero: that sets every variable to zero, stands for the known plan and has its cost.
        """
        cost, lower = np.zeros((2, self._width))
        for variables, prices in self._costs:
            np.add.at(cost, variables, prices)
        offset = known_cost or 0.0
        cost[self.one] -= offset
        lower[self.one] = known_cost is None
        rows, variables, factors = map(np.concatenate, zip(*self._terms, strict=True))
        places = rows.astype(np.int32), variables.astype(np.int32)
        matrix = sparse.csc_array((factors, places), shape=(self._height, self._width))
        found = milp(
            cost,
            integrality=np.concatenate(self._whole),
            bounds=Bounds(lower, np.concatenate(self._upper)),
            constraints=LinearConstraint(matrix, 0.0, np.concatenate(self._ceilings)),
            options={"time_limit": max(seconds, 0.01), "mip_rel_gap": 0.0, "presolve": False},
        )
        if found.status == _INFEASIBLE:
            return Outcome(None, np.inf)
        values = found.x if found.x is not None and found.x[self.one] > 0.5 else None
        bound = found.get("mip_dual_bound")
        return Outcome(values, -np.inf if bound is None else bound + offset)
