import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from simwright.models import joshi, study


@pytest.mark.parametrize(
    ("name", "model", "optimum"), [("joshi-1", joshi.problem_1, 60), ("joshi-2", joshi.problem_2, 2)]
)
def test_the_study_has_the_known_optimum(name, model, optimum):
    problem = study(name)["problem"]
    names = [variable["name"] for variable in problem["variables"]]
    units = [{name: int(name == one) for name in names} for one in names]
    costs = [eval(problem["minimize"], {}, unit) for unit in units]
    rows = []
    for constraint in problem["constraints"]:
        statistic, sense, limit = constraint.split()
        row = [model(unit, 0)[statistic[len("mean(") : -1]] for unit in units]
        rows.append(LinearConstraint(row, **{"lb" if sense == ">=" else "ub": float(limit)}))
    solved = milp(costs, constraints=rows, integrality=np.ones(len(names)), bounds=Bounds(0, 99))
    assert solved.fun == pytest.approx(optimum)
