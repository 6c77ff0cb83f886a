// A comparison: each scenario's figures, and their paired differences from the first.

import { ACCENT, chart, clipped } from "../chart.js";
import { card, fill, h, table } from "../dom.js";
import { field } from "../fields.js";
import { badge, count, number, signed, solution, spread } from "../format.js";
import { gridCard } from "./grid.js";
import { VERDICTS, answerCard, settings, stacked } from "./parts.js";

const PAGE = 50;
const MOST_DRAWN = 30;
const MOST_PANELS = 12;
const MARK = "A difference marked * survives the correction for the number of differences.";

export function comparisonAnswer(job, problem) {
  const { scenarios, warnings } = job.result;
  const [first, several] = [scenarios[0], scenarios.length > 1];
  const quantities = [...quantitiesOf(scenarios, "objectives", (name) => name), ...quantitiesOf(scenarios, "responses", (name) => `mean(${name})`)];
  const body = [h("p", several ? "The others are compared with " : "The scenario is ", h("strong", first.name), ":"), settings({ ...first.x, ...first.parameters }, problem), several && quantities.slice(0, MOST_PANELS).map((quantity) => finding(scenarios, quantity))];
  return [
    answerCard(job, warnings.length || job.status !== "succeeded" ? "warn" : "good", several ? `${count(scenarios.length, "scenario")} compared` : "One scenario", body),
    quantities.length > 0 && gridCard(job, problem, quantities),
    several && scenarios.length <= MOST_DRAWN && quantities.length > 0 && differences(scenarios, quantities),
    listing(scenarios, quantities),
  ];
}

/** Each is {title, of}, where `of` gives a scenario's figure, if it has one. */
function quantitiesOf(scenarios, group, title) {
  const names = new Set(scenarios.flatMap((scenario) => Object.keys(scenario[group])));
  return [...names].map((name) => ({ title: title(name), of: (scenario) => (Object.hasOwn(scenario[group], name) ? scenario[group][name] : undefined) }));
}

function finding(scenarios, { title, of }) {
  const figures = scenarios.slice(1).map(of);
  const surviving = figures.filter((figure) => figure?.significant);
  const lower = surviving.filter(({ difference }) => difference.estimate < 0).length;
  const sides = [[lower, "lower"], [surviving.length - lower, "higher"]].filter(([many]) => many).map(([many, side]) => `${side} in ${count(many, "scenario")}`);
  const tested = figures.some((figure) => figure?.significant != null);
  return h("p", h("code", title), sides.length ? ` is shown to be ${sides.join(" and ")}.` : tested ? " is not shown to differ in any scenario." : " has no intervals, so no difference can be shown.");
}

function differences(scenarios, quantities) {
  const panel = ({ title, of }) => {
    const rows = scenarios.slice(1).map((scenario, place) => ({ place, ...of(scenario)?.difference, significant: of(scenario)?.significant }));
    const colour = (row) => (row.significant ? ACCENT : "var(--muted)");
    const label = (place) => clipped(scenarios[place + 1].name, 24);
    const options = () => ({
      height: 40 + 22 * rows.length,
      marginTop: 6,
      marginBottom: 26,
      marginLeft: 16 + 6.2 * d3.max(rows, ({ place }) => label(place).length),
      x: { label: null, grid: true, nice: true, ticks: 4 },
      y: { type: "point", label: null, domain: rows.map(({ place }) => place), tickFormat: label },
      marks: [Plot.ruleX([0]), Plot.ruleY(rows, { y: "place", x1: "low", x2: "high", stroke: colour, strokeWidth: 2 }), Plot.dot(rows, { x: "estimate", y: "place", r: 4, stroke: colour, fill: (row) => (row.significant ? ACCENT : "var(--card)") })],
    });
    return chart(`Each scenario's difference in ${title}`, options, title);
  };
  const hint = "Paired by seed, with 95% intervals. A filled point survives the correction for the number of differences; a hollow one may be chance.";
  return card("Differences from the first", hint, h("div.multiples.roomy", quantities.slice(0, MOST_PANELS).map(panel)));
}

/** A page at a time. The first scenario stays on top of each. */
function listing([first, ...others], quantities) {
  const search = field("Find by name", "search", { type: "search" });
  const order = field("Order", "order", { options: [["", "As given"], ...quantities.flatMap(({ title }, place) => [[`${place},1`, `Lowest ${clipped(title)}`], [`${place},-1`, `Highest ${clipped(title)}`]])] });
  const limits = [first, ...others].find(({ constraints }) => constraints.length)?.constraints ?? [];
  const [body, position] = [h("tbody"), h("span.muted", { role: "status" })];
  const [earlier, later] = [["Previous", -PAGE], ["Next", PAGE]].map(([label, step]) => h("button", { type: "button", onclick: () => draw(start + step) }, label));
  let start = 0;

  function draw(from) {
    let found = others.filter(({ name }) => name.toLowerCase().includes(search.input.value.trim().toLowerCase()));
    if (order.input.value) {
      const [place, sign] = order.input.value.split(",").map(Number);
      found = d3.sort(found, (scenario) => sign * (quantities[place].of(scenario)?.estimate ?? NaN));
    }
    start = from;
    const shown = found.slice(start, start + PAGE);
    fill(body, [first, ...shown].map((scenario) => row(scenario, first, quantities, limits)));
    fill(position, shown.length ? `${number(start + 1)} to ${number(start + shown.length)} of ${number(found.length)} others` : "No other scenario has that name.");
    [earlier.disabled, later.disabled] = [start === 0, start + PAGE >= found.length];
  }

  draw(0);
  const headings = ["Scenario", ...quantities.map(({ title }) => title), ...limits.map(({ expression }) => expression), "Runs"];
  const hint = `Each mean has its 95% interval${others.length ? `, and then its paired difference from the first scenario. ${MARK}` : "."}`;
  return card("Scenarios", hint, others.length > 10 && h("div.fields", { oninput: () => draw(0) }, search, order), table(headings, body), others.length > PAGE && h("div.bar.pager", earlier, later, position));
}

function row(scenario, first, quantities, limits) {
  const before = { ...first.x, ...first.parameters };
  const changes = Object.entries({ ...scenario.x, ...scenario.parameters }).filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name]) && !scenario.name.includes(`${name}=`));
  const verdicts = limits.map((_, place) => scenario.constraints[place]).map((limit) => h("td", limit && badge(limit.feasibility, VERDICTS[limit.feasibility])));
  return h(
    "tr",
    h("td.scenario", scenario.name, h("div.muted", clipped(solution(Object.fromEntries(changes)), 160))),
    quantities.map(({ of }) => h("td.figure", of(scenario) ? [stacked(of(scenario)), difference(of(scenario))] : h("span.muted", "no figure"))),
    verdicts,
    h("td.figure", number(scenario.replications), scenario.failed > 0 && h("div.bad", `${number(scenario.failed)} failed`)),
  );
}

function difference({ difference: paired, significant }) {
  if (!paired) return null;
  const interval = h("div.muted", spread(paired));
  return h("div.difference", significant ? h("strong.survives", `${signed(paired.estimate)} *`) : signed(paired.estimate), interval);
}
