// The gain over today's solution.

import { h } from "../dom.js";
import { count, ends, number, percent, solution, spread } from "../format.js";
import { same } from "../problem.js";
import { constraint, worstVerdict } from "./parts.js";

/** A percentage has meaning only where the objective is positive before and after. */
export function gain({ best, baseline, feasibility }) {
  const { improvement, objective: before } = baseline;
  const lead = (headline, ...rest) => h("p.gain", h("span.headline", headline), " ", rest);
  if (same(best.x, baseline.x)) return lead("No gain was shown.", "The best settings are the baseline's own.");
  if (!(improvement.low > 0)) {
    const excuse = worstVerdict(baseline.constraints) === "infeasible" && " But the baseline breaks a constraint.";
    return lead(improvement.high < 0 ? "Worse than the baseline." : "No gain was shown.", `The improvement over the baseline is ${number(improvement.estimate)}, ${within(improvement)}.`, excuse);
  }
  const share = before.low > 0 && best.objective.estimate > 0 ? ` (${number((100 * improvement.estimate) / before.estimate, 3)}%)` : "";
  return lead(`${number(improvement.estimate)}${share} better`, `than the baseline, ${within(improvement)}.`, feasibility !== "feasible" && " But it is not shown to meet every constraint.");
}

/** Of a front's balanced member, in one objective. */
export function gainIn(improvement) {
  const verdict = improvement.low > 0 ? "better" : improvement.high < 0 ? "worse" : "no gain was shown";
  return h("p.gain", h("strong", `${improvement.name}: ${verdict}.`), ` The improvement is ${number(improvement.estimate)}, ${within(improvement)}.`);
}

function within(figure) {
  if (figure.low == null || figure.high == null) return "with no interval";
  return !spread(figure) ? "exactly" : `and with ${percent(figure.confidence)} confidence between ${ends(figure).join(" and ")}`;
}

export function baselineFigures({ x, objective, constraints, replications }) {
  const interval = spread(objective);
  return h("div.aside", h("p", h("strong", "The baseline: "), solution(x)), h("p", `Its objective is ${number(objective.estimate)}${interval ? ` (${interval})` : ""}, from ${count(replications, "run")}.`), constraints.map(constraint));
}
