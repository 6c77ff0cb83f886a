"""What `auto` did, and why, in words."""

from collections import Counter

from simwright.engines.auto.acquisition import Seeds
from simwright.engines.auto.local_surrogates import Belief
from simwright.engines.base import Context


def explain(context: Context, belief: Belief | None, seeds: Counter[Seeds], remembered: int) -> str:
    if belief is None or not belief.rows:
        return "It ran a spread of solutions; the job ended before there was enough to fit a model to."
    near, problem = belief.near, context.problem
    moves = [
        *(
            [f"an adapting neighbourhood of {_count(len(near.ordered), 'ordered variable')}"]
            if near.ordered
            else []
        ),
        *([f"mutations of {_count(len(near.discrete), 'unordered variable')}"] if near.discrete else []),
    ]
    modelled = [] if problem.objective.known else ["the objective"]
    modelled += [_count(len(problem.chance_constraints), "limit")] if problem.chance_constraints else []
    guide = f"Gaussian processes of {' and '.join(modelled)}" if modelled else "The known objective"
    start = f", starting from {_count(remembered, 'remembered solution')}" if remembered else ""
    return f"{guide} guided {' and '.join(moves)}{start}; {_seed_policy(context, belief, seeds)}."


def correlation(belief: Belief) -> float | None:
    """Of the noise at neighbouring solutions under one seed, for the first modelled quantity."""
    return next((model.correlation() for target, model in belief.models.items() if target >= 0), None)


def _seed_policy(context: Context, belief: Belief, seeds: Counter[Seeds]) -> str:
    if context.deterministic:
        return "each solution ran once, as the simulator is deterministic"
    shared = correlation(belief)
    if not context.crn or shared is None:
        return "seeds played no part in its choices"
    policies = {
        "common": "new shared seeds",
        "held": "the last batch's seeds",
        "separate": "seeds of their own",
    }
    usual, count = seeds.most_common(1)[0] if seeds else ("common", 0)
    return (
        f"neighbours seemed to share {shared:.0%} of their noise under one seed, and in {count} of "
        f"{seeds.total()} batches the solutions ran on {policies[usual]}, which promised to teach most"
    )


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
