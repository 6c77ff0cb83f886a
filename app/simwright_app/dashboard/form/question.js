// The job's part of the form: the question that it asks, and what it may spend.

import { card, h } from "../dom.js";
import { field, jsonIn, jsonText, mistake, numberIn } from "../fields.js";
import { list } from "./rows.js";
import { baselineFields, scenarioTable } from "./scenarios.js";
import { valueText, valuesOf, variableNamed } from "./values.js";

const KINDS = [["optimize", "Which settings are best?"], ["compare", "How do scenarios compare?"], ["sensitivity", "Which inputs matter?"]];
const SHARED = ["stream", "verify", "crn", "batch", "webhook"]; // the form keeps these as they were

const numeric = (label, path, value, more) => field(label, path, { value, inputmode: "decimal", ...more });

/** `follow` takes the problem's inputs whenever they change, and `read` takes the problem. */
export function jobPart(given, engines) {
  const kind = field("Question", "kind", { options: KINDS, value: given.kind ?? "optimize" });
  const replications = numeric("Most runs", "budget.replications", given.budget.replications);
  const seconds = numeric("Most seconds (optional)", "budget.seconds", given.budget.seconds);
  const seed = numeric("Seed of the search", "seed", given.seed);
  const reuse = field("Learn from earlier jobs", "reuse", { type: "checkbox", value: given.reuse ?? true });
  const parts = { optimize: optimizePart(given, engines), compare: comparePart(given), sensitivity: sensitivityPart() };
  const showOwn = () => Object.entries(parts).forEach(([name, { elements }]) => elements.forEach((element) => (element.hidden = name !== kind.input.value)));
  kind.addEventListener("change", showOwn);
  showOwn();
  const [baseline, engine, search] = parts.optimize.elements;
  const more = h("details", { open: parts.optimize.tuned }, h("summary", "More settings"), h("div.fields", seed, reuse), search);
  const read = (problem) => ({
    ...Object.fromEntries(SHARED.map((name) => [name, given[name]])),
    kind: kind.input.value,
    budget: { replications: numberIn(replications), seconds: numberIn(seconds) },
    seed: numberIn(seed),
    reuse: reuse.input.checked,
    ...parts[kind.input.value].read(problem),
  });
  const cards = [
    card("What you ask", null, h("div.fields", kind), baseline, parts.compare.elements, parts.sensitivity.elements),
    card("How much to spend", null, h("div.fields", replications, seconds, engine), more),
  ];
  return { cards, read, follow: (inputs) => Object.values(parts).forEach((part) => part.follow?.(inputs)) };
}

const section = (title, hint, ...children) => h("div", h("h3", title), h("p.muted", hint), children);

function optimizePart(given, engines) {
  const baseline = baselineFields(given.baseline);
  const engine = field("Engine", "engine", { options: engines.map(({ name }) => [name, name]), value: given.engine ?? "auto" });
  const delta = numeric("Guarantee the best to within (optional)", "selection.delta", given.selection?.delta);
  const size = numeric("Most solutions in a front", "front_size", given.front_size, { placeholder: "12" });
  const options = field("Engine options, as JSON", "options", { value: jsonText(given.options) }, ".long");
  const start = field("Solutions to run first, as a JSON list", "start", { value: jsonText(given.start), rows: 1 }, ".long");
  const read = (problem) => ({
    engine: engine.input.value,
    baseline: baseline.read(problem),
    selection: numberIn(delta) === undefined ? null : { ...given.selection, delta: numberIn(delta) },
    front_size: numberIn(size),
    options: jsonIn(options),
    start: jsonIn(start),
  });
  const elements = [section("Baseline (optional)", "Give today's settings, and the answer says how much better than today it is.", baseline), engine, h("div", h("div.fields", delta, size), h("div.fields", options, start))];
  return { elements, read, follow: baseline.follow, tuned: Boolean(options.input.value || start.input.value) };
}

function comparePart(given) {
  const scenarios = scenarioTable(given.scenarios);
  const names = h("datalist", { id: "input-names" });
  const grid = namedRows("grid", "an input to the grid", given.grid, (name, values) => [
    field("Variable or parameter", "grid", { value: name, list: names.id }),
    field("Its values, with commas between", "grid", { value: valueText(values, true), placeholder: "7, 8, 9" }, ".long"),
  ]);
  const precision = namedRows("precision", "a precision", given.precision, (name, width) => [field("Response", "precision", { value: name }), numeric("Half-width", "precision", width)]);
  const follow = (inputs) => {
    scenarios.follow(inputs);
    names.replaceChildren(...[...inputs.variables.map(({ name }) => name), ...inputs.parameters].map((value) => h("option", { value })));
  };
  const read = (problem) => ({
    scenarios: scenarios.read(problem),
    grid: grid.entries((name, { input }) => valuesOf(input.value.trim(), variableNamed(name, problem.variables))),
    precision: precision.entries((_name, width) => numberIn(width) ?? ""),
  });
  const elements = [
    section("Scenarios", "The first gives every variable, and the others only what differs from it. A list takes commas, or one value for all its elements.", scenarios),
    section("Grid (optional)", "Every combination of these values goes over the first scenario. Between values that are lists, put semicolons.", names, grid),
    section("Precision (optional)", "The job stops once the differences in these responses have intervals this narrow.", precision),
  ];
  return { elements, read, follow };
}

function sensitivityPart() {
  const hint = "The job varies every variable over its range, and every uncertain input over its distribution, and finds each one's share in each mean response.";
  return { elements: [h("p.muted", hint)], read: () => ({}) };
}

/** Rows of a name and a value, which the API takes as an object. */
function namedRows(path, noun, given, makeFields) {
  const rows = list(noun, Object.entries(given ?? {}), (entry) => {
    const fields = makeFields(...(Array.isArray(entry) ? entry : []));
    return Object.assign(h("div.fields", fields), { fields });
  });
  const entries = (read) => {
    const found = new Map();
    for (const [place, { fields: [key, value] }] of rows.all().entries()) {
      const name = key.input.value.trim();
      [key.path, value.path] = [`${path}[${place}]`, `${path}.${name}`];
      if (found.has(name)) throw mistake(key.path, "is given twice; remove one of the rows");
      if (!name && value.input.value.trim()) throw mistake(key.path, "is required; add it");
      if (name) found.set(name, read(name, value));
    }
    return Object.fromEntries(found);
  };
  return Object.assign(rows, { entries });
}
