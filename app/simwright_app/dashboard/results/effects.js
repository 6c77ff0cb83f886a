// A sensitivity analysis: the Sobol indices of each mean response.

import { ACCENT, STAR, chart, clipped } from "../chart.js";
import { card, h, table } from "../dom.js";
import { objectivesOf } from "../problem.js";
import { answerCard } from "./parts.js";

const MOST_BARS = 15;
const MOST_NAMED = 5;
const INDICES = { first: "first-order", total: "total" };

const share = (value) => `${(100 * value).toFixed(1)}%`;
const worded = ({ estimate, low, high }) => (estimate == null ? "cannot tell" : `${share(estimate)} (${low == null || high == null ? "no interval" : `${share(low)} to ${share(high)}`})`);
const ranked = (effects) => d3.sort(effects, ({ total }) => -(total.estimate ?? 0));
const isKnown = ({ first, total }) => first.estimate != null || total.estimate != null;

export function effectsAnswer(job, problem) {
  const objectives = objectivesOf(problem).map(({ name }) => name);
  const responses = Object.entries(job.result.effects).map(([name, effects]) => [objectives.includes(name) ? name : `mean(${name})`, ranked(effects)]);
  const told = responses.filter(([, effects]) => effects.some(isKnown));
  const remarks = ["An index is a share of the variance of a mean response. The first-order one is an input's share alone; the total adds its interactions."];
  const sure = told.length > 0 && !job.result.warnings.length && job.status === "succeeded";
  return [answerCard(job, sure ? "good" : "warn", "Which inputs matter", responses.map(finding), remarks), h("div.grid", told.map(([title, effects]) => effectsCard(title, effects)))];
}

function finding([title, effects]) {
  if (!effects.some(isKnown)) return h("p", h("code", title), ": the runs cannot tell.");
  const named = effects.filter(({ total }) => total.low > 0.01).slice(0, MOST_NAMED);
  return h("p", h("code", title), named.length ? ` depends most on ${named.map(({ input, total }) => `${input}, with a total of ${worded(total)}`).join("; ")}.` : ": no input is shown to matter.");
}

function effectsCard(title, effects) {
  const rows = effects.map(({ input, first, total }) => h("tr", h("td", input), h("td.figure", worded(first)), h("td.figure", worded(total))));
  const some = effects.length > MOST_BARS ? ` These are the ${MOST_BARS} inputs that matter most.` : "";
  return card(title, `The lines are the indices' intervals.${some}`, chart(`The Sobol indices of ${title}`, () => effectBars(effects)), h("details", h("summary", "The figures"), table(["Input", "First-order", "Total"], rows)));
}

/** Plot's options for the effects on one response. */
function effectBars(effects) {
  const shown = ranked(effects).slice(0, MOST_BARS);
  const bars = shown.flatMap((effect) => Object.entries(INDICES).map(([key, index]) => ({ input: effect.input, index, ...effect[key] })));
  const at = { fy: "input", y: "index" };
  return {
    height: 50 + 32 * shown.length,
    marginTop: 4,
    marginLeft: 16 + 6.5 * d3.max(shown, ({ input }) => clipped(input, 20).length),
    x: { label: "share of the variance, %", percent: true, domain: [0, 100], clamp: true, grid: true, ticks: 5 },
    y: { axis: null, domain: Object.values(INDICES) },
    fy: { label: null, axis: "left", domain: shown.map(({ input }) => input), tickFormat: (name) => clipped(name, 20), padding: 0.2 },
    color: { domain: Object.values(INDICES), range: [STAR, ACCENT], legend: true },
    marks: [
      Plot.barX(bars.filter(({ estimate }) => estimate != null), { ...at, x: "estimate", fill: "index", title: (bar) => `${bar.input}, ${bar.index}: ${worded(bar)}` }),
      Plot.ruleY(bars, { ...at, x1: "low", x2: "high", stroke: "var(--text)", strokeWidth: 1.5 }),
      Plot.text(bars.filter(({ estimate }) => estimate == null), { ...at, x: 0, text: () => "cannot tell", textAnchor: "start", dx: 4 }),
    ],
  };
}
