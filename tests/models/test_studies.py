from contextlib import closing

import numpy as np
import pytest
import yaml

from simwright.analyses.registry import check_job
from simwright.analyses.request import JobSpec
from simwright.errors import NotFound
from simwright.models import BUILT_IN, study, study_names
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.simulators.runners import open_runner
from simwright.simulators.version import fingerprint


@pytest.mark.parametrize("name", study_names())
def test_each_study_is_a_valid_request_that_its_model_answers(name):
    document = study(name)
    problem = Problem(ProblemSpec.model_validate(document["problem"]))
    (spec,) = (spec for spec in BUILT_IN if spec.name == problem.spec.simulator)
    check_job(problem, JobSpec.model_validate({**document["job"], "problem": "id"}), spec.deterministic)
    corners = [
        (problem.space.show(problem.region.draw(np.full(problem.space.width, end))), 1) for end in (0.0, 1.0)
    ]
    with closing(open_runner(spec, fingerprint(spec, None), None)) as runner:
        outcomes = list(runner.run([(*run, problem.spec.parameters) for run in corners], 60, lambda: False))
    assert [problem.failure(outcome) for outcome in outcomes] == [None, None]


@pytest.mark.parametrize("name", study_names())
def test_each_study_is_among_the_examples(name, request):
    assert yaml.safe_load((request.config.rootpath / "examples" / f"{name}.yaml").read_text()) == study(name)


def test_an_unknown_study_suggests_the_nearest():
    with pytest.raises(NotFound, match="did you mean 'launch-fleet'"):
        study("launch_fleet")
