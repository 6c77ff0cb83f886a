"""Two SimOpt problems through the service, and `dyscga` on Problem I: python -m benchmarks.first_figures"""

import json
import statistics
from pathlib import Path

from benchmarks.service import finish, temporary_service
from simwright.models import study

TESTBED = Path(__file__).parent / "testbed"


def main() -> None:
    cases = [json.loads(line) for line in (TESTBED / "cases.jsonl").read_text().splitlines()]
    with temporary_service(TESTBED) as client:
        client.register_simulator({"name": "simopt", "kind": "python", "target": "simopt_model:simulate"})
        for case in cases:
            if case["problem"]["name"] in ("sscont-1", "facsize-1"):
                job = finish(client, client.create_problem(case["problem"])["id"], **case["job"])
                print(case["problem"]["name"], job["result"]["feasibility"], job["result"]["best"])
                print("  best known:", case["best_known_x"], "seconds:", job["elapsed_seconds"])
        joshi = study("joshi-1")
        problem = client.create_problem(joshi["problem"])["id"]
        jobs = [finish(client, problem, **joshi["job"], seed=seed, reuse=False) for seed in range(100)]
        costs = [job["result"]["best"]["objective"]["estimate"] for job in jobs]
        print(f"joshi-1: mean cost {statistics.mean(costs)}; the optimum in {costs.count(60)} of 100 jobs")


if __name__ == "__main__":
    main()
