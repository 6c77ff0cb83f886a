// A job's answer, in plain words.

import { h } from "./dom.js";
import { badge, count, duration, ends, number, objectiveOf, percent, setting, tone, voided, warningNotes } from "./format.js";

const TITLES = {
  feasible: "The best settings found",
  undecided: "The best settings found, but not shown to meet every constraint",
  infeasible: "Nothing was found that meets every constraint. These settings came closest",
};
const VERDICTS = { feasible: "holds", infeasible: "does not hold", undecided: "not shown either way" };
const STOPS = {
  budget: "its budget was spent",
  seconds: "its time was up",
  converged: "it had converged",
  exhausted: "nothing was left to try",
  cancelled: "it was cancelled",
};

export function answer(job, problem) {
  if (job.error) return h("section.card.answer.bad", h("h2", "The job failed"), h("pre", job.error));
  const { best, feasibility, notes, strategy } = job.result;
  if (!best) return h("section.card.answer.warn", h("h2", "There is no answer"), h("p", "The job ended before any run had finished."), warningNotes(job.result));
  const settings = Object.entries(best.x).map(([name, value]) => h("div", h("dt", name), h("dd", { title: String(value) }, setting(value))));
  return h(
    `section.card.answer.${tone(best.confirmed && (feasibility === "infeasible" || !job.result.warnings.length) ? feasibility : "undecided")}`,
    h("h2", TITLES[feasibility]),
    warningNotes(job.result),
    h("dl.settings", settings),
    h("p", h("span.muted", problem.minimize ? "Minimised: " : "Maximised: "), h("code", objectiveOf(problem))),
    h("p", h("span.headline", number(best.objective.estimate)), " ", interval(best, job.result)),
    best.constraints.map(constraint),
    h("ul", [...assurances(job), cost(job), ...notes].map((text) => h("li", text))),
    h("p.muted", `Engine ${job.result.engine}: ${strategy}`),
  );
}

function interval({ objective: { low, high, confidence }, confirmed }, result) {
  if (voided(result, result.best) && low == null && high == null) return "with no interval; see the warning";
  if (!confirmed) return "with no interval, since it was not confirmed";
  if (low != null && low === high) return "exactly";
  return low == null || high == null ? "from too few runs for an interval" : `and, with ${percent(confidence)} confidence, between ${ends({ low, high }).join(" and ")}`;
}

function constraint({ expression, estimate, low, high, feasibility }) {
  const bounds = [low != null && `at least ${number(low)}`, high != null && `at most ${number(high)}`].filter(Boolean);
  const figures = low != null && low === high ? `is ${number(estimate)}` : [`estimated at ${number(estimate)}`, ...bounds].join(", ");
  return h("p", badge(feasibility, VERDICTS[feasibility]), " ", h("code", expression), h("span.muted", ` ${figures}`));
}

function evidenceOf(result) {
  const { best } = result;
  const runs = count(best.replications, "run");
  if (voided(result, best)) return `The figures come from ${runs}. They are not confirmed, and bounds are withheld.`;
  if (!best.confirmed) return `The figures come from ${runs} that helped to choose these settings, so they may flatter them.`;
  if (best.replications === 1) return "The simulator is deterministic, so the figures are exact.";
  return `The figures come from ${runs} that played no part in choosing these settings.`;
}

function assurances({ result }) {
  const { selection, stop_reason } = result;
  const evidence = evidenceOf(result);
  const unbounded = stop_reason === "exhausted" ? "" : " Better settings that were never tried may exist.";
  if (!selection) return [evidence, `No guarantee against the other finalists was asked for.${unbounded}`];
  if (selection.certified) {
    return [evidence, `With ${percent(selection.confidence)} confidence, none of the ${selection.among} settings compared is better by more than ${number(selection.delta)}.${unbounded}`];
  }
  const needed = selection.replications_needed ? ` About ${count(selection.replications_needed, "more run")} would certify it.` : "";
  return [evidence, `The choice is not certified: ${selection.reason}.${needed}${unbounded}`];
}

function cost({ progress: { simulated, reused, failed }, request: { budget }, elapsed_seconds, result: { stop_reason } }) {
  const spared = stop_reason === "budget" && simulated < budget.replications;
  const why = spared ? "the search had spent its share of the budget" : (STOPS[stop_reason] ?? stop_reason);
  const failures = failed ? `, of which ${number(failed)} failed,` : "";
  const saved = reused ? `Memory saved ${count(reused, "run")}.` : "It drew no runs from memory.";
  return `The job paid for ${count(simulated, "run")}${failures} in ${duration(elapsed_seconds)}, and ended because ${why}. ${saved}`;
}
