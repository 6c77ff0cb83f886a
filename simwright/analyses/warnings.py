"""What a job's runs show to be untrue of its model, and which responses that leaves without figures."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simwright.analyses.result import JobWarning
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM
from simwright.problem.expression import Node, Operation, names_in
from simwright.problem.measure import Measure
from simwright.problem.space import Solution

LEAST_AGREEMENTS = 8
"""Runs that must equal another before that counts as evidence. Two suffice for numbers that are not whole."""
MOST_INSPECTED = 20_000  # runs of a block


@dataclass(frozen=True)
class Audit:
    warnings: list[JobWarning]
    void: frozenset[str]
    """Responses whose runs say nothing of their spread: they can have no bound and no verdict."""
    notes: list[str]

    def voids(self, measure: Measure) -> bool:
        return not self.void.isdisjoint(measure.names)


def audit(evaluator: Evaluator, answer: Solution | None = None) -> Audit:
    """`answer` is the solution that the job reports, if it has one."""
    checks, void, notes = evaluator.checks, set[str](), []
    warnings = [*_change(evaluator), *_repeatability(evaluator)]
    if evaluator.deterministic:
        void.update(evaluator.problem.responses if checks.unrepeatable else ())
    elif frozen := _frozen_responses(evaluator):
        void.update(frozen)
        names = ", ".join(f"{name!r:.60}" for name in frozen[:3])
        message = (
            f"Every seed gave the same {names} at the same settings, so the runs show nothing of the noise, "
            "and no bound or verdict can rest on them. Draw every random number from the seed that the "
            "model is given. If the model has no noise, register it with deterministic: true; if its "
            "chance events are rare, give it more runs."
        )
        warnings.append(JobWarning(code="seed_ignored", message=message))
    elif formulas := _taken_for_formulas(evaluator, answer):
        notes.append(
            f"No seed changed {formulas}, so its figures have no error. If it should be random, the model "
            "draws it from a fixed seed, and those figures do not hold."
        )
    warnings += _sporadic_failures(evaluator, answer)
    if checks.unverified and evaluator.ledger.reused:
        notes.append("This job used stored runs, and could not check that the model still gives them.")
    if evaluator.ledger.diverged:
        notes.append("After a restart the search took another path, and went on within the budget left.")
    return Audit(warnings, frozenset(void), notes)


def _change(evaluator: Evaluator) -> Iterator[JobWarning]:
    if change := evaluator.backend.change:
        message = (
            f"A stored run was made again, and {change.seen}. So the model, its data or a library has "
            "changed, and the stored runs no longer hold. This job started a new version of the simulator "
            "and used none of them. If you meant no change, undo it and run the job again."
        )
        yield JobWarning(code="model_changed", message=message)


def _repeatability(evaluator: Evaluator) -> Iterator[JobWarning]:
    seen = evaluator.checks.unrepeatable
    if seen and evaluator.checks.declared:
        effect = "has no bounds or verdicts" if evaluator.deterministic else "treated it as noisy"
        message = (
            f"The simulator is registered as deterministic, but when one solution was run again, {seen}. "
            f"One run is then not exact, so this job {effect}. Remove deterministic: true, and draw every "
            "random number from the seed."
        )
        yield JobWarning(code="not_deterministic", message=message)
    elif seen:
        message = (
            f"A run was made again with the same settings and seed, and {seen}. The figures hold if the runs "
            "are independent, but solutions cannot be compared on common seeds, and a change to the model "
            "may go unnoticed. Draw every random number from the seed, and keep no state between runs."
        )
        yield JobWarning(code="not_repeatable", message=message)


def _sporadic_failures(evaluator: Evaluator, answer: Solution | None) -> Iterator[JobWarning]:
    failures, own = evaluator.failures, ""
    failed, runs = failures.sporadic()
    tolerated = {s: causes for s, causes in failures.failed.items() if s not in failures.barred}
    if answer is not None and answer in failures.failed:
        tolerated, count = {answer: failures.failed[answer]}, len(failures.failed[answer])
        total = count + failures.clean[answer]
        if answer in failures.barred:
            failed, runs = failed + count, runs + total
        own = f" ({count:,} of the answer's {total:,})"
    if not failed:
        return
    cause = next(iter(next(iter(tolerated.values())).values())).partition("\n")[0]
    message = (
        f"{failed:,} of {runs:,} runs failed{own} at settings that ran on other seeds, one with: "
        f"{cause}. Other seeds took their place, so the figures are of the runs that succeeded, and they "
        "flatter if it is the bad cases that fail. Mend the cause, or return a penalty in its place."
    )
    yield JobWarning(code="sporadic_failures", message=message)


def _frozen_responses(evaluator: Evaluator) -> list[str]:
    """The responses that no seed changes, though the problem takes them to be random.

    A noisy model may well return a plain formula beside its noisy responses. That one is suspect only where
    the problem asks for its spread or its tail.
    """
    first: dict[tuple[Solution, str], float | str] = {}
    varied: set[str] = set()
    agreed: dict[str, list[float]] = {}
    drawn = {each.name for each in evaluator.problem.spec.uncertain}
    for solution, responses in _runs(evaluator):
        for name, value in responses.items():
            if name in drawn:
                continue
            if (solution, name) not in first:
                first[solution, name] = value
            elif first[solution, name] != value:
                varied.add(name)
            elif not isinstance(value, str):
                agreed.setdefault(name, []).append(value)
    problem = evaluator.problem
    steady = [name for name in problem.responses if name not in varied]
    if len(steady) == len(problem.responses) and varied <= evaluator.checks.unsteady:
        values = [value for name in agreed if name not in varied for value in agreed[name]]
        frozen = dict.fromkeys([*steady, *(name for name in agreed if name not in varied)])
        return list(frozen) if _is_evidence(values, len(agreed)) else []
    random = _asked_for_spread(problem.measures)
    return [
        name for name in steady if name in random and _is_evidence([v for v in agreed.get(name, []) if v], 1)
    ]


def _taken_for_formulas(evaluator: Evaluator, answer: Solution | None) -> str:
    """The needed responses that never varied, and at the answer have more digits than a price or a count."""
    problem, sample = evaluator.problem, evaluator.samples[CONFIRM].get(answer or ())
    runs = list(sample.runs.values()) if sample else []
    steady = [name for name, seen in evaluator.levels.items() if not seen and len(runs) > 2]
    values = {name: problem.response(runs[0], name) for name in steady}
    return ", ".join(repr(name) for name, value in values.items() if len(f"{value:.14g}") > 12)


def _is_evidence(values: list[float], responses: int) -> bool:
    """An event that never or always happened is no sign that the seed is ignored."""
    if len(set(values)) == 1 and values[0] in (0, 1):
        return False
    whole = all(float(value).is_integer() for value in values)
    return len(values) >= max(responses, 1) * (LEAST_AGREEMENTS if whole else 2)


def _asked_for_spread(measures: Iterable[Measure]) -> set[str]:
    statistics = (statistic for measure in measures for statistic in measure.statistics)
    return {
        name for s in statistics if s.kind != "mean" or is_prob_operand(s.operand) for name in names_in(s)
    }


def is_prob_operand(node: Node) -> bool:
    """Whether it is the operand of a `prob`."""
    return isinstance(node, Operation) and (
        node.symbol in ("<", "<=", "==")
        or (node.symbol == "min" and all(map(is_prob_operand, node.operands)))
    )


@np.errstate(all="ignore")
def constant_objective(evaluator: Evaluator, objective: Measure) -> JobWarning | None:
    """Where, seed for seed, every solution gave the same objective."""
    if objective.known:
        return None
    values: dict[object, list[float]] = {}
    agreements, solutions = 0, set()
    for block, samples in evaluator.samples.items():
        for solution, sample in samples.items():
            for number in list(sample.runs)[: LEAST_AGREEMENTS * 4]:
                run, _ = sample.values([number])
                operands = (statistic.operand.evaluate(run) for statistic in objective.statistics)
                value = [objective.estimate(run, 1)[0], *(float(np.sum(operand)) for operand in operands)]
                key = (block, number) if evaluator.crn else None
                if key in values and values[key] != value:
                    return None
                agreements += key in values
                values[key] = value
                solutions.add(solution)
    if len({*map(tuple, values.values())}) == 1:  # no seed matters either
        agreements += len(values) - 1
    if agreements < LEAST_AGREEMENTS or len(solutions) < 2:
        return None
    message = (
        f"All {len(solutions):,} solutions tried gave the same objective, so the answer is no better than "
        "any other. Check that the model reads each variable from x and returns what the objective names. "
        "If it is flat here, widen the bounds or give a start where it is not."
    )
    return JobWarning(code="constant_objective", message=message)


def _runs(evaluator: Evaluator) -> Iterator[tuple[Solution, Mapping[str, Any]]]:
    for samples in evaluator.samples.values():
        runs = ((solution, run) for solution, sample in samples.items() for run in sample.runs.values())
        yield from itertools.islice(runs, MOST_INSPECTED)
