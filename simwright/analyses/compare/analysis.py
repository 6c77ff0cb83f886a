"""`compare`: scenarios on the same seeds, each with its paired difference from the first."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from simwright.analyses.base import Analysis, Finished, Submission
from simwright.analyses.compare.differences import Pairs, compared, least_gap, no_finer, step_of
from simwright.analyses.compare.scenarios import Case, Scenarios
from simwright.analyses.rare_outcomes import missable
from simwright.analyses.result import Result, Scenario
from simwright.analyses.warnings import Audit, audit
from simwright.errors import InvalidInput, JobFailed
from simwright.evaluation.backend import StopReason
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM
from simwright.evaluation.trials import Trial
from simwright.problem.names import no_response
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.selection.answers import (
    CONFIDENCE,
    answer,
    difference_figure,
    mean_figure,
    measure_figure,
    observations,
    withheld,
)

LEAST_RUNS, MOST_RUNS, MOST_IN_ALL = 2, 100_000, 2_000_000
GROWTH = 4  # of a scenario's runs from round to round, so that a job which ends early has paired runs
FIRST_LOOK = 30
"""Runs before `precision` may stop a scenario. With fewer, a spread that is low by luck often would."""
OVERSHOOT = 1.3  # times the runs that seem needed: each further look is another chance to stop on luck


class Compare(Analysis):
    def __init__(self, evaluator: Evaluator, submission: Submission) -> None:
        super().__init__(evaluator, submission)
        self.scenarios = Scenarios(self.problem, self.job)
        self.cases = self.scenarios.cases
        self.keys = [evaluator.under(case.solution, case.parameters) for case in self.cases]
        self._steps: dict[str, float] = {}
        self.drawn = {each.name for each in self.problem.spec.uncertain}

    @classmethod
    def check(cls, submission: Submission) -> None:
        job, needed = submission.job, cls.needed_runs(submission)
        if needed > (job.budget.replications or math.inf):
            each = 1 if submission.deterministic else LEAST_RUNS
            raise InvalidInput(
                "budget.replications",
                f"{needed // each:,} scenarios need at least {needed:,} runs, {each} for each; raise the "
                f"budget, or {'make the grid smaller' if job.grid else 'list fewer scenarios'}",
            )

    @classmethod
    def needed_runs(cls, submission: Submission) -> int:
        cases = Scenarios(submission.problem, submission.job).cases
        return len(cases) * (1 if submission.deterministic else LEAST_RUNS)

    def run(self) -> Finished:
        evaluator, budget = self.evaluator, self.job.budget
        evaluator.seeding.for_comparison([evaluator.scenario(key) for key in self.keys])
        evaluator.ledger.phase = "confirm"
        seconds = budget.seconds or math.inf
        evaluator.begin(
            CONFIRM, budget.replications or math.inf, lambda: evaluator.backend.elapsed() >= seconds
        )
        reason = self._sample()
        evaluator.failures.require_hope(finished=reason != "cancelled")
        evaluator.check_exact(self.keys[-1])
        evaluator.ledger.publish(force=True)
        return Finished(self._report(reason, audit(evaluator)))

    def _sample(self) -> StopReason:
        evaluator, count = self.evaluator, len(self.cases)
        most = min(MOST_RUNS, max(MOST_IN_ALL // count, LEAST_RUNS))
        even = min(max((self.job.budget.replications or MOST_IN_ALL) // count, LEAST_RUNS), most)
        lengths, wanted = [0] * count, [min(even, FIRST_LOOK) if self.job.precision else even] * count
        while lengths != wanted:
            longer = [
                min(want, max(GROWTH * length, LEAST_RUNS))
                for length, want in zip(lengths, wanted, strict=True)
            ]
            trials = [Trial(key, range(*ends)) for key, *ends in zip(self.keys, lengths, longer, strict=True)]
            evaluator.run(trials, repair=False)
            self._check_precision_names()
            if evaluator.stopped or evaluator.deterministic:
                return evaluator.stopped or "exhausted"
            lengths = longer
            if self.job.precision and lengths == wanted:
                wanted = self._affordable(lengths, [min(runs, most) for runs in self._needs(lengths)])
        return "converged" if self.job.precision and self._needs(lengths) == lengths else "budget"

    def _needs(self, lengths: Sequence[int]) -> list[int]:
        """The runs of each scenario that `precision` seems to need, looking at most `GROWTH` times ahead."""
        first, needs = self._runs(0), list(lengths)
        for index in range(len(needs) > 1, len(needs)):
            sample = self._runs(index)
            widths = [
                self._half_width(sample, first, name) / asked for name, asked in self.job.precision.items()
            ]
            if max(widths) > 1 and not self.evaluator.has_failed(self.keys[index]):
                needs[index] = math.ceil(
                    lengths[index] * min(OVERSHOOT * min(max(widths), GROWTH) ** 2, GROWTH)
                )
        return [max(needs), *needs[1:]]

    def _half_width(self, sample: Sample, first: Sample, name: str) -> float:
        values, firsts, _ = self._pairs(sample, first, name)
        figure = difference_figure(values, firsts, False) if len(self.cases) > 1 else mean_figure(values)
        if figure.low is None or figure.high is None:
            return math.inf if len(values) else 0.0  # more runs would not bring a response that is absent
        return (figure.high - figure.low) / 2

    def _affordable(self, lengths: list[int], wanted: list[int]) -> list[int]:
        """Every wish cut by one share, where the budget left cannot pay for all."""
        left = (self.job.budget.replications or math.inf) - self.evaluator.ledger.simulated
        share = min(left / max(sum(wanted) - sum(lengths), 1), 1.0)
        cut = [length + int(share * (want - length)) for length, want in zip(lengths, wanted, strict=True)]
        return [cut[0], *(min(runs, cut[0]) for runs in cut[1:])]

    def _check_precision_names(self) -> None:
        if self.job.precision:
            samples = self.evaluator.samples[CONFIRM].values()
            seen = {
                name: 0
                for sample in samples
                for run in itertools.islice(sample.runs.values(), 10)
                for name in run
            }
            for name in self.job.precision:
                if seen and name not in seen:
                    raise JobFailed(f"precision: {no_response(name, seen)}")

    def _runs(self, index: int) -> Sample:
        """Past a gap that an early end left, only the quick runs are in, and they may not be typical."""
        case = self.cases[index]
        sample, ran = (
            Sample(case.problem, case.solution, self.evaluator.levels),
            self.evaluator.samples[CONFIRM].get(self.keys[index]),
        )
        if ran is not None:
            cut = self.evaluator.stopped in ("seconds", "cancelled")
            numbers = itertools.takewhile(ran.__contains__, itertools.count()) if cut else sorted(ran.runs)
            sample.runs = {number: ran.runs[number] for number in numbers if number in ran.runs}
        return sample

    def _pairs(self, sample: Sample, first: Sample, name: str) -> Pairs:
        rows = [
            (run.get(name, ""), first.runs.get(number, {}).get(name, ""))
            for number, run in sample.runs.items()
        ]
        table = np.array([row for row in rows if str not in map(type, row)], dtype=float).reshape(-1, 2)
        return Pairs(table[:, 0], table[:, 1], self.evaluator.deterministic)

    def _report(self, reason: StopReason, audited: Audit) -> Result:
        first = self._runs(0)
        samples = [first, *map(self._runs, range(1, len(self.cases)))]
        names = {name for sample in samples for run in sample.runs.values() for name in run} - self.drawn
        self._steps = {name: step_of(samples, name) for name in names}
        tests = (len(samples) - 1) * (len(names) + len(self.problem.objectives))
        risk = (1 - CONFIDENCE) / 2 / max(tests, 1)  # Bonferroni
        scenarios = [
            self._scenario(case, sample, None if sample is first else first, risk, audited, key)
            for case, sample, key in zip(self.cases, samples, self.keys, strict=True)
        ]
        found = sum(
            bool(f.significant) for s in scenarios for f in (*s.responses.values(), *s.objectives.values())
        )
        ran = f"Ran {len(scenarios):,} scenario{'s' * (len(scenarios) > 1)}"
        survive = (
            f" Of {tests:,} differences from the first, {found:,} survive a correction for their number."
        )
        return Result(
            stop_reason=reason,
            feasibility="undecided",
            best=None,
            engine="compare",
            strategy=f"{ran}{' on the same seeds' * (self.job.crn and tests > 0)}.{survive if tests else ''}",
            details={"differences": tests, "significant": found},
            notes=[*self._notes(reason, scenarios), *audited.notes],
            warnings=audited.warnings,
            scenarios=scenarios,
        )

    def _scenario(
        self, case: Case, sample: Sample, first: Sample | None, risk: float, audited: Audit, key: Solution
    ) -> Scenario:
        problem, exact = case.problem, self.evaluator.deterministic
        failed = len(self.evaluator.failures.failed.get(key, ()))
        shell = Scenario(
            name=case.name, x=problem.space.show(case.solution), parameters=case.parameters,
            replications=len(sample.runs), failed=failed, responses={},
        )  # fmt: skip
        if not sample.runs:
            return shell
        found = withheld(answer(sample, "exact" if exact else "confirmed"), problem, audited.voids)
        responses = {
            name: compared(
                no_finer(figure, self._steps[name] * (not exact), len(sample.runs)),
                None if first is None else self._pairs(sample, first, name),
                risk,
                name in audited.void,
                self._steps[name] * (not exact),
            )
            for name, figure in found.response_figures.items()
        }
        objectives = {}
        for place, (name, measure, _) in enumerate(problem.objectives):
            pairs = None
            if first is not None:
                shared = [number for number in sample.runs if number in first.runs]
                firsts = observations(first.problem.objectives[place].measure, first, shared)
                pairs = Pairs(observations(measure, sample, shared), firsts, exact or measure.known)
            figure = measure_figure(measure, sample, "exact" if exact else "confirmed")
            step = 0.0 if pairs is None or pairs.exact else least_gap(np.append(pairs.values, pairs.firsts))
            objectives[name] = compared(figure, pairs, risk, audited.voids(measure), step)
        return shell.model_copy(
            update={"responses": responses, "objectives": objectives, "constraints": found.constraints}
        )

    def _notes(self, reason: StopReason, scenarios: Sequence[Scenario]) -> Iterator[str]:
        if self.job.precision and reason not in ("converged", "exhausted"):
            yield "The job ended before every difference had the precision asked for; raise its budget."
        if left_out := self.scenarios.left_out:
            yield f"{left_out:,} combinations of the grid break a constraint, and were left out."
        barred = [
            (s, key) for s, key in zip(scenarios, self.keys, strict=True) if self.evaluator.has_failed(key)
        ]
        if barred:
            (scenario, key), others = barred[0], len(barred) - 1
            cause = next(iter(self.evaluator.failures.failed.get(key, {0: ""}).values())).partition("\n")[0]
            yield (
                f"In the scenario {scenario.name!r}{f' and {others:,} more' if others else ''}, many runs "
                f"failed, one with: {cause}. The figures are of the runs that succeeded."
            )
        fewest = min((s.replications for s in scenarios if s.replications), default=0)
        if fewest and not self.evaluator.deterministic:
            yield missable(fewest, "runs of a scenario")
        if any(s.replications not in (0, scenarios[0].replications) for s in scenarios):
            yield "A difference rests on shared seeds alone, so it need not equal that of the means shown."
