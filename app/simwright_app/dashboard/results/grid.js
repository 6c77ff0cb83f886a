// A comparison's grid over one or two inputs, as curves or a heat map.

import { ACCENT, chart, clipped } from "../chart.js";
import { card, h } from "../dom.js";
import { field } from "../fields.js";
import { number, setting, signed, spread } from "../format.js";
import { same } from "../problem.js";

const MOST_CURVES = 6;
const MOST_DOTS = 200;
const MOST_TICKS = 12;

export function gridCard(job, problem, quantities) {
  const { grid } = job.request;
  const axes = Object.keys(grid).filter((name) => grid[name].length > 1);
  if (axes.length !== 1 && axes.length !== 2) return null;
  const cells = onGrid(job, problem);
  const [across, other] = d3.sort(axes, (name) => -grid[name].length).map((name) => axis(name, cells));
  const shown = field("Show", "quantity", { options: quantities.map(({ title }, place) => [place, clipped(title, 70)]) });
  const style = field("Draw as", "style", { options: [["curves", "Curves"], ["map", "Heat map"]] });
  style.hidden = !other || other.values.length > MOST_CURVES;
  if (other && style.hidden) style.input.value = "map";
  const options = () => {
    const { title, of } = quantities[shown.input.value];
    const points = cells.map((cell) => ({ ...cell, ...of(cell.scenario) })).filter(({ estimate }) => estimate != null);
    return (style.input.value === "map" ? heatMap : curves)(points, across, other, clipped(title));
  };
  const plot = chart(`The grid over ${axes.join(" and ")}`, options);
  return card("The grid", "Point at a scenario for its figures. Curves carry the 95% intervals of their means; a heat map shows the estimates alone.", h("div.fields", { onchange: plot.redraw }, shown, style), plot);
}

/** The grid's own scenarios, and the named ones that stand in for a combination which they repeat. */
function onGrid({ request: { grid, scenarios: named }, result: { scenarios } }, problem) {
  const keyOf = (name, size, place) => [`${name}[${place - size}]`, `${name}[${place}]`].find((key, last) => last || Object.hasOwn(grid, key));
  const entries = (x) => problem.variables.flatMap(({ name, size }) => (size == null || Object.hasOwn(grid, name) ? [[name, x[name]]] : x[name].map((value, place) => [keyOf(name, size, place), value])));
  const inputsOf = ({ x, parameters }) => ({ ...problem.parameters, ...parameters, ...Object.fromEntries(entries(x)) });
  const first = inputsOf(scenarios[0]);
  const belongs = (inputs) => Object.keys({ ...grid, ...first, ...inputs }).every((name) => (grid[name] ?? [first[name]]).some((value) => same(value, inputs[name])));
  return scenarios.map((scenario) => ({ scenario, inputs: inputsOf(scenario) })).filter(({ inputs }, place) => place >= named.length || belongs(inputs));
}

function axis(name, cells) {
  const numeric = cells.every(({ inputs }) => typeof inputs[name] === "number");
  const of = ({ inputs }) => (numeric ? inputs[name] : setting(inputs[name]));
  const values = [...new Set(cells.map(of))];
  if (numeric) values.sort(d3.ascending);
  const ticks = (most) => values.filter((_, place) => place % Math.ceil(values.length / most) === 0);
  const discrete = (most) => ({ label: name, domain: values, ticks: ticks(most), tickFormat: (value) => clipped(setting(value), 14) });
  return { name, numeric, of, values, discrete };
}

function described({ scenario, estimate, low, high, difference, significant }) {
  const paired = difference ? `\nDifference ${signed(difference.estimate)} ${spread(difference)}${significant ? " *" : ""}` : "";
  return `${clipped(scenario.name, 200)}\n${number(estimate)} ${spread({ low, high })}${paired}`;
}

function curves(points, across, other, title) {
  const colour = other ? (point) => setting(other.of(point)) : ACCENT;
  const sorted = across.numeric ? d3.sort(points, across.of) : points;
  const [at, bounds] = [{ x: across.of, y: "estimate", z: other?.of }, { x: across.of, z: other?.of, y1: "low", y2: "high" }];
  const few = across.values.length <= MOST_TICKS;
  return {
    height: 340,
    marginTop: 26,
    x: across.numeric ? { label: across.name, inset: 10, ...(few && across.values.every(Number.isInteger) && { ticks: across.values, tickFormat: "d" }) } : { type: "point", ...across.discrete(MOST_TICKS) },
    y: { label: title, grid: true, nice: true },
    ...(other && { color: { type: "categorical", domain: other.values.map(setting), legend: true, tickFormat: (value) => `${other.name} = ${clipped(value)}` } }),
    marks: [
      across.numeric ? [Plot.areaY(sorted, { ...bounds, fill: colour, fillOpacity: 0.18 }), Plot.line(sorted, { ...at, stroke: colour, strokeWidth: 2 })] : Plot.ruleX(sorted, { ...bounds, stroke: colour, strokeWidth: 2 }),
      (!across.numeric || points.length <= MOST_DOTS) && Plot.dot(sorted, { ...at, r: 3.5, fill: colour }),
      Plot.tip(sorted, Plot.pointer({ ...at, title: described })),
    ].filter(Boolean),
  };
}

function heatMap(points, across, other, title) {
  const at = { x: across.of, y: other.of };
  return {
    height: 400,
    marginLeft: other.numeric ? 64 : 110,
    padding: 0,
    x: { type: "band", ...across.discrete(7) },
    y: { type: "band", reverse: true, ...other.discrete(MOST_TICKS) },
    color: { type: "linear", scheme: "viridis", legend: true, label: title },
    marks: [Plot.cell(points, { ...at, fill: "estimate", shapeRendering: "crispEdges" }), Plot.tip(points, Plot.pointer({ ...at, title: described }))],
  };
}
