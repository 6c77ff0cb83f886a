// A job's answer, in plain words.

import { h } from "../dom.js";
import { count, ends, number, percent, tone, voided } from "../format.js";
import { objectivesOf } from "../problem.js";
import { baselineFigures, gain } from "./baseline.js";
import { comparisonAnswer } from "./comparison.js";
import { effectsAnswer } from "./effects.js";
import { frontAnswer } from "./front.js";
import { answerCard, constraint, settings } from "./parts.js";

const TITLES = {
  feasible: "The best settings found",
  undecided: "The best settings found, but not shown to meet every constraint",
  infeasible: "Nothing was found that meets every constraint. These settings came closest",
};

export function answer(job, problem) {
  if (job.error) return h("section.card.answer.bad", h("h2", "The job failed"), h("pre", job.error));
  const { best, front, scenarios, effects, notes } = job.result;
  if (front.length) return frontAnswer(job, problem);
  if (best) return bestAnswer(job, problem);
  if (scenarios.length) return comparisonAnswer(job, problem);
  if (Object.keys(effects).length) return effectsAnswer(job, problem);
  return answerCard(job, "warn", "There is no answer", !notes.length && h("p", "The job ended before any run had finished."));
}

function bestAnswer(job, problem) {
  const { best, baseline, feasibility, warnings } = job.result;
  const [{ expression, minimize }] = objectivesOf(problem);
  const body = [
    baseline && gain(job.result),
    settings(best.x, problem),
    h("p", h("span.muted", minimize ? "Minimised: " : "Maximised: "), h("code", expression)),
    h("p", h(baseline ? "strong" : "span.headline", number(best.objective.estimate)), " ", interval(best, job.result)),
    best.constraints.map(constraint),
    baseline && baselineFigures(baseline),
  ];
  return answerCard(job, tone(best.confirmed && (feasibility === "infeasible" || !warnings.length) ? feasibility : "undecided"), TITLES[feasibility], body, assurances(job));
}

function interval({ objective: { low, high, confidence }, confirmed }, result) {
  if (voided(result, result.best) && low == null && high == null) return "with no interval; see the warning";
  if (!confirmed) return "with no interval, since it was not confirmed";
  if (low != null && low === high) return "exactly";
  return low == null || high == null ? "from too few runs for an interval" : `and, with ${percent(confidence)} confidence, between ${ends({ low, high }).join(" and ")}`;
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
