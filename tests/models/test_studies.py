from contextlib import closing

import pytest
import yaml

from simwright.errors import NotFound
from simwright.models import BUILT_IN, study, study_names
from simwright.problem.spec import ProblemSpec
from simwright.search.request import JobSpec
from simwright.simulators.runners import open_runner
from simwright.simulators.version import fingerprint


@pytest.mark.parametrize("spec", BUILT_IN, ids=study_names())
def test_each_study_is_a_valid_request_that_its_model_answers(spec):
    document = study(spec.name)
    problem = ProblemSpec.model_validate(document["problem"])
    JobSpec.model_validate({**document["job"], "problem": "id"})
    assert problem.simulator == spec.name
    corners = [
        ({variable.name: getattr(variable, end) for variable in problem.variables}, 1)
        for end in ("low", "high")
    ]
    with closing(open_runner(spec, fingerprint(spec, None), None)) as runner:
        outcomes = list(runner.run(corners, problem.parameters, 60, lambda: False))
    assert [outcome.error for outcome in outcomes] == [None, None]
    constrained = [constraint.expression.split()[0] for constraint in problem.constraints]
    assert constrained == [f"mean({name})" for name in outcomes[0].responses]


@pytest.mark.parametrize("name", study_names())
def test_each_study_is_among_the_examples(name, request):
    assert yaml.safe_load((request.config.rootpath / "examples" / f"{name}.yaml").read_text()) == study(name)


def test_an_unknown_study_suggests_the_nearest():
    with pytest.raises(NotFound, match="did you mean 'launch-fleet'"):
        study("launch_fleet")
