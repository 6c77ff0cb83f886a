// What the answers of every kind are made of.

import { h } from "../dom.js";
import { badge, count, duration, number, setting, spread, warningNotes } from "../format.js";

export const VERDICTS = { feasible: "holds", infeasible: "does not hold", undecided: "not shown either way" };
const STOPS = {
  budget: "its budget was spent",
  seconds: "its time was up",
  converged: "it had converged",
  exhausted: "nothing was left to try",
  cancelled: "it was cancelled",
};

/** The card on top of a job's page. The warnings come before the `body`, and the notes after the `remarks`. */
export function answerCard(job, tone, title, body, remarks = []) {
  const { engine, strategy, notes } = job.result;
  return h(
    `section.card.answer.${tone}`,
    h("h2", title),
    warningNotes(job.result),
    body,
    h("ul", [...remarks, cost(job), ...notes].map((text) => h("li", text))),
    h("p.muted", job.request.kind === "optimize" && `Engine ${engine}: `, strategy),
  );
}

export function settings(x, problem) {
  const ordered = new Set(problem.variables.filter(({ type }) => type === "permutation").map(({ name }) => name));
  const text = (name, value) => (Array.isArray(value) ? value.map(setting).join(ordered.has(name) ? " → " : ", ") : setting(value));
  return h("dl.settings", Object.entries(x).map(([name, value]) => h("div", h("dt", name), h("dd", { title: String(value) }, text(name, value)))));
}

export function constraint({ expression, estimate, low, high, feasibility }) {
  const bounds = [low != null && `at least ${number(low)}`, high != null && `at most ${number(high)}`].filter(Boolean);
  const figures = low != null && low === high ? `is ${number(estimate)}` : [`estimated at ${number(estimate)}`, ...bounds].join(", ");
  return h("p", badge(feasibility, VERDICTS[feasibility]), " ", h("code", expression), h("span.muted", ` ${figures}`));
}

export const worstVerdict = (constraints) => ["infeasible", "undecided"].find((word) => constraints.some(({ feasibility }) => feasibility === word)) ?? "feasible";

/** An estimate over its interval, for a table's cell. */
export const stacked = (figure) => [number(figure.estimate), h("div.muted", spread(figure))];

function cost({ progress: { simulated, reused, failed }, request, elapsed_seconds, result: { stop_reason } }) {
  const spared = stop_reason === "budget" && simulated < request.budget.replications;
  let why = STOPS[stop_reason] ?? stop_reason;
  if (spared) why = request.kind === "optimize" ? "the search had spent its share of the budget" : "it had the runs that its budget allows";
  if (stop_reason === "converged" && request.kind === "compare") why = "it had reached the precision asked for";
  const failures = failed ? `, of which ${number(failed)} failed,` : "";
  const saved = reused ? `Memory saved ${count(reused, "run")}.` : "It drew no runs from memory.";
  return `The job paid for ${count(simulated, "run")}${failures} in ${duration(elapsed_seconds)}, and ended because ${why}. ${saved}`;
}
