// Numbers and values as people read them.

import { h } from "./dom.js";

const TONES = { succeeded: "good", feasible: "good", failed: "bad", infeasible: "bad", undecided: "warn", cancelled: "warn" };

export function number(value, digits = 5) {
  if (value == null) return "unknown";
  const size = Math.abs(value);
  if (size >= 10 ** Math.max(9, digits) || (size > 0 && size < 1e-4)) return Number(value.toPrecision(digits)).toExponential();
  return value.toLocaleString("en", size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

/** Both ends of an interval, with the digits that it takes to tell them apart. */
export function ends({ low, high }) {
  let digits = 5;
  while (low !== high && digits < 17 && number(low, digits) === number(high, digits)) digits++;
  return [number(low, digits), number(high, digits)];
}

export const span = (figure) => (figure?.low == null || figure.high == null ? "" : ends(figure).join(" to "));

/** The span, unless it is only that of rounding. */
export const spread = (figure) => (figure.high - figure.low > 1e-12 * Math.abs(figure.low) ? span(figure) : "");

const VOIDING = ["seed_ignored", "not_deterministic", "rare_outcomes", "constant_objective"];

/** Whether a warning of the result has cost this answer some of its bounds. */
export const voided = (result, { objective, constraints }) => lacksBounds(result, [objective, ...constraints]);
export const lacksBounds = ({ warnings }, figures) => warnings.some(({ code }) => VOIDING.includes(code)) && figures.some(({ low, high }) => low == null && high == null);

/** A job's status or, where that says more, its answer's feasibility. */
export const standing = ({ status, request, result }) => (status === "succeeded" && request.kind === "optimize" && result.feasibility !== "feasible" ? result.feasibility : status);

/** What a job found, in a word or a number. */
export function outcome({ request, result }) {
  if (request.kind !== "optimize") return request.kind === "compare" ? "comparison" : request.kind;
  return result?.front.length ? `front of ${result.front.length}` : result?.best && number(result.best.objective.estimate);
}

export const warningBadges = (result) => (result?.warnings ?? []).map(({ code, message }) => [" ", h("span.badge.warn", { title: message }, `⚠ ${code.replaceAll("_", " ")}`)]);

export const warningNotes = (result, whose = "") => (result?.warnings ?? []).map(({ message }) => h("p.warning", { role: "note" }, h("strong", `Warning${whose}: `), message));

export const count = (value, noun) => `${value.toLocaleString("en")} ${noun}${value === 1 ? "" : "s"}`;
export const percent = (share) => `${number(100 * share, 6)}%`;
export const tone = (word) => TONES[word] ?? "muted";
export const badge = (word, text = word) => h(`span.badge.${tone(word)}`, text);
export const signed = (value) => `${value > 0 ? "+" : ""}${number(value)}`;
export const moment = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export function setting(value) {
  if (Array.isArray(value)) return `[${value.map(setting).join(", ")}]`;
  if (value?.constructor === Object) return JSON.stringify(value);
  return typeof value === "number" && !Number.isInteger(value) ? number(value, 6) : String(value);
}

export const solution = (x) => Object.entries(x).map(([name, value]) => `${name} = ${setting(value)}`).join(", ");

export function duration(seconds) {
  if (seconds < 90) return `${number(seconds, 2)} s`;
  return seconds < 5400 ? `${number(seconds / 60, 2)} min` : `${number(seconds / 3600, 2)} h`;
}

/** The share of a job's budget that is spent. */
export function spent(job) {
  const { replications, seconds } = job.request.budget;
  return Math.min(1, Math.max(job.progress.simulated / (replications ?? Infinity), job.elapsed_seconds / (seconds ?? Infinity)));
}

export const isLive = (job) => job.status === "queued" || job.status === "running";
