// The plots of a job.

import { ACCENT, STANDINGS, STAR, chart, clipped, focus } from "../chart.js";
import { card, h, table } from "../dom.js";
import { field } from "../fields.js";
import { count, number, solution, span, voided } from "../format.js";
import { objectiveOf, scalars } from "../problem.js";

const MOST_PANELS = 24;
const MOST_RESPONSES = 12;
const wide = (element, wanted) => (element.classList.toggle("wide", wanted), element);
const isNumeric = (variable) => variable.type === "real" || variable.type === "integer";
const scaleOf = (variable) => ({ label: variable.name, type: variable.log ? "log" : isNumeric(variable) ? "linear" : "point" });
const valueOf = (variable) => (point) => (isNumeric(variable) ? variable.of(point.x) : String(variable.of(point.x)));
const described = (point) => `${clipped(solution(point.x), 300)}\n${number(point.objective)} from ${count(point.runs, "run")}`;

/** Each of `series` is {trace, name}; the name only where there are several. */
export function progressPlot(series, problem) {
  const points = series.flatMap(({ trace, name }) => trace.filter((point) => point.objective != null).map((point) => ({ ...point, name })));
  if (!points.length) return null;
  const several = series.length > 1;
  const along = { x: "simulated", y: "objective", stroke: several ? "name" : ACCENT };
  const options = () => ({
    height: several ? 380 : 250,
    x: { label: "replications", zero: true },
    y: focus(points.map((point) => point.objective), problem.minimize),
    color: { legend: several },
    marks: [
      Plot.line(points, { ...along, curve: "step-after", strokeWidth: 2 }),
      Plot.dot(points, { ...along, r: 2.5, fill: "var(--card)", symbol: (point) => (point.feasible ? "circle" : "times") }),
      Plot.tip(points, Plot.pointer({ x: "simulated", y: "objective", title: (point) => `${clipped(solution(point.x), 300)}\n${number(point.objective)}` })),
    ],
  });
  const hint = "The search's own estimate of its leader, which is noisy and tends to flatter. A cross marks one that did not look feasible.";
  return card("Best so far", hint, chart(`${objectiveOf(problem)} of the leader against replications`, options));
}

export function resultPlots(job, problem, insights) {
  const best = job.result?.best;
  const tried = insights.tried.filter((point) => point.objective != null);
  const shares = insights.importance[0]?.shares ?? {};
  const variables = scalars(problem).filter((v) => v.type !== "permutation").sort((a, b) => (shares[b.name] ?? 0) - (shares[a.name] ?? 0));
  const sampled = insights.complete ? "" : " This is an even sample of them.";
  return [
    best && finalists(job.result),
    (insights.importance.length > 0 || insights.importance_note) && importance(insights.importance, insights.importance_note),
    Object.values(insights.at_best).some((values) => values.length > 1) && distributions(insights.at_best),
    variables.length > 1 && tried.length > 0 && map(insights.tried, variables, job.result, problem, sampled),
    variables.length > 0 && tried.length > 0 && wide(slices(tried, variables, best, problem, sampled), variables.length > 4),
    job.result?.details.ranges?.length > 0 && wide(ranges(job, problem), true),
  ];
}

function finalists(result) {
  const { best, alternatives } = result;
  const rows = [best, ...alternatives].slice(0, 12).map((found, place) => ({ ...found.objective, found, name: place ? `Finalist ${place + 1}` : "Best" }));
  const colour = (row) => (row.found === best ? STAR : ACCENT);
  const ends = (row) => [row.low ?? row.estimate - 2 * (row.standard_error ?? 0), row.high ?? row.estimate + 2 * (row.standard_error ?? 0)];
  const bar = { y: "name", x1: (row) => ends(row)[0], x2: (row) => ends(row)[1], stroke: colour, strokeWidth: 2 };
  const bounded = (row) => row.found.confirmed && row.low != null && row.high != null;
  const options = () => ({
    marginLeft: 70,
    x: { label: "objective", grid: true, nice: true, ticks: 5 },
    y: { label: null, domain: rows.map((row) => row.name) },
    marks: [
      Plot.ruleY(rows.filter(bounded), bar),
      Plot.ruleY(rows.filter((row) => !bounded(row) && !voided(result, best)), { ...bar, strokeDasharray: "3 3" }),
      Plot.dot(rows, { x: "estimate", y: "name", r: 5, fill: colour, tip: true, title: (row) => described({ x: row.found.x, objective: row.estimate, runs: row.found.replications }) }),
    ],
  });
  const bars = voided(result, best) ? "Bounds are withheld; see the warning." : "A solid bar is a confirmed 95% interval. A dashed one is two standard errors from runs that helped to choose.";
  const hint = rows.length > 1 && rows.some((row) => row.found.replications > 1) ? `${bars} The finalists do not rest on the same seeds, so their means differ by chance too.` : bars;
  const responses = Object.keys(best.responses).slice(0, MOST_RESPONSES);
  const figure = (estimate, bounds) => h("td.figure", number(estimate), h("div.muted", span(bounds)));
  const line = ({ name, found }) => h("tr", h("td.figure", name), h("td.solution", solution(found.x)), h("td", number(found.replications)), figure(found.objective.estimate, found.objective), responses.map((response) => figure(found.responses[response], found.response_figures[response])));
  const listed = table(["", "Settings", "Runs", "Objective", ...responses.map((response) => `mean(${response})`)], rows.map(line));
  return card("Finalists", hint, chart("The finalists' estimates and intervals", options), h("details", h("summary", "Their settings and responses"), listed));
}

function importance(found, caveat) {
  if (!found.length) return card("Which variables matter", caveat);
  const choice = field("Effect on", "importance", { options: found.map((entry, place) => [place, clipped(entry.expression, 70)]) });
  const note = h("p.muted");
  const options = () => {
    const { shares, note: meaning } = found[choice.input.value];
    const rows = Object.entries(shares).sort((a, b) => b[1] - a[1]).slice(0, 10);
    note.textContent = meaning;
    return {
      height: 50 + 24 * rows.length,
      marginLeft: 16 + 6.5 * Math.max(...rows.map(([name]) => clipped(name, 20).length)),
      x: { label: "share of the effect, %", percent: true, grid: true },
      y: { label: null, domain: rows.map(([name]) => name), tickFormat: (name) => clipped(name, 20) },
      marks: [Plot.barX(rows, { x: (row) => row[1], y: (row) => row[0], fill: ACCENT })],
    };
  };
  const plot = chart("Each variable's share of the effect", options);
  choice.addEventListener("change", plot.redraw);
  return card("Which variables matter", caveat, note, found.length > 1 && h("div.fields", choice), plot);
}

function map(all, variables, result, problem, sampled) {
  const failed = all.filter((point) => point.standing === "failed");
  const tried = all.filter((point) => point.objective != null);
  const { triangles = [], axes = [] } = result?.details ?? {};
  const names = variables.map((variable) => [variable.name, variable.name]);
  const pickers = ["Across", "Up"].map((label, place) => field(label, label, { options: names, value: axes[place] ?? names[place][0] }));
  const options = () => {
    const [across, up] = pickers.map((picker) => variables.find((variable) => variable.name === picker.input.value));
    const at = { x: valueOf(across), y: valueOf(up) };
    const edges = across.name === axes[0] && up.name === axes[1] ? triangles.flatMap((corners) => corners.map((from, i) => [...from, ...corners[(i + 1) % 3]])) : [];
    const { domain } = focus(tried.map((point) => point.objective), problem.minimize);
    const shade = (share) => d3.interpolateViridis(0.25 + 0.72 * (problem.minimize ? 1 - share : share)); // seen on light and dark
    return {
      height: 320,
      inset: 8,
      x: scaleOf(across),
      y: scaleOf(up),
      color: { type: "linear", interpolate: shade, domain, clamp: true, legend: true, label: "objective (yellow is better)" },
      marks: [
        Plot.link(edges, { x1: (e) => e[0], y1: (e) => e[1], x2: (e) => e[2], y2: (e) => e[3], strokeOpacity: 0.25, strokeWidth: 0.5, ariaLabel: () => "triangle" }),
        Plot.dot(tried, { ...at, fill: "objective", r: 3.5, fillOpacity: (point) => (point.standing === "meets" ? 1 : 0.25), title: described, tip: true }),
        Plot.dot(failed, { ...at, symbol: "times", r: 4, stroke: STANDINGS.failed, ariaLabel: () => "failed" }),
        Plot.dot(result?.best ? [result.best] : [], { ...at, r: 8, stroke: STAR, strokeWidth: 2.5 }),
      ],
    };
  };
  const plot = chart("The solutions tried, over two variables", options);
  const hint = `The ring is the answer; faint solutions broke a constraint, and a cross marks one where a run failed.${triangles.length ? " The lines are the search's partitions." : ""}${sampled}`;
  return card("What was tried", hint, h("div.fields", { onchange: plot.redraw }, pickers), plot);
}

function slices(tried, variables, best, problem, sampled) {
  const y = focus(tried.map((point) => point.objective), problem.minimize);
  const panel = (variable) =>
    chart(`The objective against ${variable.name}`, () => ({
      height: 180,
      inset: 6,
      x: { ...scaleOf(variable), label: null, ticks: 5 },
      y: { ...y, ticks: 4 },
      marginBottom: 24,
      marks: [
        Plot.dot(tried.filter((_, place) => place % Math.ceil((tried.length * variables.length) / 8000) === 0), { x: valueOf(variable), y: "objective", r: 2, fillOpacity: 0.5, fill: (point) => STANDINGS[point.standing] }),
        Plot.dot(best ? [best] : [], { x: valueOf(variable), y: (found) => found.objective.estimate, r: 6, stroke: STAR, strokeWidth: 2.5 }),
      ],
    }), variable.name);
  const some = variables.length > MOST_PANELS ? ` These are the ${MOST_PANELS} variables that matter most.` : "";
  const hint = `Each dot is a solution, from its own few runs: grey where it broke a constraint, red where a run failed. The worst are drawn at the edge.${sampled}${some}`;
  return card("The objective against each variable", hint, h("div.multiples", variables.slice(0, MOST_PANELS).map(panel)));
}

function ranges(job, problem) {
  const steps = job.result.details.ranges;
  const bounds = (variable) => ({ low: variable.low ?? 0, high: variable.high ?? 1 });
  const narrowed = scalars(problem).filter((v) => steps.some(({ ranges: { [v.name]: r } }) => r && (r.low > bounds(v).low || r.high < bounds(v).high)));
  const panel = (variable) => {
    const points = [{ simulated: 0, ...bounds(variable) }, ...steps.map((step) => ({ simulated: step.simulated, ...step.ranges[variable.name] }))];
    points.push({ ...points.at(-1), simulated: Math.max(job.progress.simulated, points.at(-1).simulated) });
    const band = { x: "simulated", y1: "low", y2: "high", curve: "step-after", fill: ACCENT, fillOpacity: 0.3, stroke: ACCENT };
    const options = () => ({ height: 150, x: { label: "replications", ticks: 4 }, y: { label: null, ticks: 4, grid: true }, marks: [Plot.areaY(points, band)] });
    return chart(`The range of ${variable.name} against replications`, options, variable.name);
  };
  return card("The ranges closing in", "Each cheaper feasible solution rules out the values that alone would cost more.", h("div.multiples", narrowed.slice(0, MOST_PANELS).map(panel)));
}

function distributions(responses) {
  const panel = ([name, values]) => {
    if (values.every((value) => value === values[0])) return h("div.plot", h("h3", name), h("p", `${number(values[0])} in every run`));
    const marks = [Plot.rectY(values, Plot.binX({ y: "count" }, { thresholds: Math.min(24, Math.ceil(Math.sqrt(values.length)) + 2), fill: ACCENT })), Plot.ruleX([d3.mean(values)], { stroke: STAR, strokeWidth: 2 })];
    return chart(`A histogram of ${name}`, () => ({ height: 170, marginLeft: 36, x: { label: null, ticks: 5 }, y: { label: "runs", ticks: 4, grid: true }, marks }), name);
  };
  const filled = Object.entries(responses).filter(([, values]) => values.length > 1);
  return card("Responses at the best settings", "What single runs give. The line is the mean.", h("div.multiples", filled.map(panel)));
}
