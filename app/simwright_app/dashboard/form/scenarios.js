// Solutions to fill in: the baseline, and the table of scenarios. Their columns follow the problem as it is typed.

import { fill, h, table } from "../dom.js";
import { field } from "../fields.js";
import { count } from "../format.js";
import { isList, valueOf, valueText, variableNamed } from "./values.js";

const PAGE = 50;

/** What was typed, by name. It outlives the fields, which are made again when the columns change. */
function typed(values = {}, listed = false) {
  return new Map(Object.entries(values ?? {}).map(([name, value]) => [name, valueText(value, listed)]));
}

function cell(texts, name, label, path, placeholder, style) {
  return field(label, path, { value: texts.get(name), placeholder, oninput: ({ target }) => texts.set(name, target.value) }, style);
}

function filledIn(texts, columns) {
  const given = columns.map((column) => [column, texts.get(column.name)?.trim()]).filter(([, text]) => text);
  return Object.fromEntries(given.map(([column, text]) => [column.name, valueOf(text, column.type && column)]));
}

/** The variables, and the single elements that a copied job names. */
function withElements(variables, solutions) {
  const names = new Set(solutions.flatMap((x) => Object.keys(x ?? {})).filter((name) => name.includes("[")));
  return [...variables, ...[...names].map((name) => variableNamed(name, variables)).filter(Boolean)];
}

export function baselineFields(given) {
  const texts = typed(given, true);
  const element = h("div.fields");
  const input = (variable) => cell(texts, variable.name, `${variable.name} today`, `baseline.${variable.name}`, isList(variable) ? "with commas between" : null, isList(variable) ? ".long" : "");
  const follow = ({ variables }) => fill(element, variables.length ? withElements(variables, [given]).map(input) : h("p.muted", "Name the variables first."));
  const read = ({ variables }) => {
    const x = filledIn(texts, withElements(variables, [given]));
    return Object.keys(x).length ? x : null;
  };
  return Object.assign(element, { follow, read });
}

export function scenarioTable(given) {
  const scenario = ({ name, x, parameters } = {}) => ({ own: new Map([["name", name ?? ""]]), x: typed(x, true), parameters: typed(parameters) });
  const rows = (given?.length ? given : [{}, {}]).map(scenario);
  const unlisted = [...new Set(rows.flatMap(({ parameters }) => [...parameters.keys()]))]; // a model may have more than its problem names
  const parametersOf = (inputs) => [...new Set([...inputs.parameters, ...unlisted])].map((name) => ({ name }));
  const variablesOf = ({ variables }) => withElements(variables, (given ?? []).map(({ x }) => x));
  const holder = h("div.sheet");
  const more = h("button", { type: "button", onclick: () => draw((limit += PAGE)) });
  const adder = h("button", { type: "button", onclick: add }, "Add a scenario");
  let [inputs, limit] = [{ variables: [], parameters: [] }, PAGE];

  function add() {
    const place = Math.min(rows.length, limit++);
    rows.splice(place, 0, scenario());
    draw();
    holder.querySelector("tbody tr:last-child input").focus();
  }

  function line(row, place, variables) {
    const input = (texts, name, path, first) => h("td", cell(texts, name, `${name} of scenario ${place + 1}`, `scenarios[${place}].${path}`, place && texts !== row.own ? "as the first" : first, ".cell"));
    const remove = () => (rows.splice(place, 1), draw(), adder.focus());
    return h(
      "tr",
      input(row.own, "name", "name"),
      variables.map(({ name }) => input(row.x, name, `x.${name}`)),
      parametersOf(inputs).map(({ name }) => input(row.parameters, name, `parameters.${name}`, "as the problem")),
      h("td", h("button", { type: "button", onclick: remove, "aria-label": `Remove scenario ${place + 1}` }, "Remove")),
    );
  }

  function draw() {
    const variables = variablesOf(inputs);
    const names = [...variables, ...parametersOf(inputs)].map(({ name }) => name);
    fill(holder, table(["Scenario", ...names, ""], rows.slice(0, limit).map((row, place) => line(row, place, variables))));
    fill(more, `Show more of the ${count(rows.length, "scenario")}`).hidden = rows.length <= limit;
  }

  /** Empty rows are dropped from the page too, so that its fields are numbered as the API numbers them. */
  function read(problem) {
    const variables = variablesOf(problem);
    const all = rows.map((row) => ({ name: row.own.get("name").trim() || undefined, x: filledIn(row.x, variables), parameters: filledIn(row.parameters, parametersOf(inputs)) }));
    const used = ({ name, x, parameters }) => name || Object.keys({ ...x, ...parameters }).length;
    if (all.some(used) && !all.every(used)) {
      rows.splice(0, rows.length, ...rows.filter((_, place) => used(all[place])));
      draw();
    }
    return all.filter(used);
  }

  return Object.assign(h("div", holder, h("div.bar", adder, more)), { follow: (now) => draw((inputs = now)), read });
}
