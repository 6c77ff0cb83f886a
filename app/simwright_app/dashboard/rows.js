// The form's lists: variables and constraints.

import { h } from "./dom.js";
import { field, jsonIn, numberIn } from "./fields.js";

const TYPES = {
  integer: ["low", "high", "step", "log"],
  real: ["low", "high", "step", "log"],
  binary: [],
  categorical: ["choices"],
  permutation: ["items"],
};

/** Rows that can be added and removed. `read` numbers their fields as the API will. */
function list(name, noun, given, makeRow) {
  const rows = h("div");
  const add = (values) => {
    const row = makeRow(values);
    const remove = () => (row.remove(), adder.focus());
    row.append(h("button", { type: "button", onclick: remove, "aria-label": `Remove this ${noun}` }, "Remove"));
    return rows.appendChild(row);
  };
  const adder = h("button", { type: "button", onclick: () => add({}).querySelector("input").focus() }, `Add a ${noun}`);
  given.forEach(add);
  const read = () =>
    [...rows.children].map((row, place) => {
      for (const [key, own] of Object.entries(row.fields)) own.path = `${name}[${place}].${key}`;
      return row.read();
    });
  return Object.assign(h("div", rows, adder), { read });
}

export const variableList = (given) => list("variables", "variable", given, variableRow);
export const constraintList = (given) => list("constraints", "constraint", given, constraintRow);

function variableRow(given) {
  const numeric = (label, key) => field(label, key, { value: given[key], inputmode: "decimal" });
  const listed = (label, key) => field(`${label}, with commas between`, key, { value: listText(given[key]) }, ".long");
  const fields = {
    name: field("Name", "name", { value: given.name }),
    type: field("Type", "type", { options: Object.keys(TYPES).map((type) => [type, type]), value: given.type }),
    low: numeric("Low", "low"),
    high: numeric("High", "high"),
    step: numeric("Step (optional)", "step"),
    log: field("Log scale", "log", { type: "checkbox", value: given.log }),
    choices: listed("Choices", "choices"),
    items: listed("Items", "items"),
  };
  const own = () => TYPES[fields.type.input.value];
  const showOwn = () => Object.entries(fields).slice(2).forEach(([key, element]) => (element.hidden = !own().includes(key)));
  const readers = { log: ({ input }) => input.checked, choices: listIn, items: listIn };
  const read = () => ({
    name: fields.name.input.value.trim(),
    type: fields.type.input.value,
    ...Object.fromEntries(own().map((key) => [key, (readers[key] ?? numberIn)(fields[key])])),
  });
  showOwn();
  return Object.assign(h("div.fields", { onchange: showOwn }, Object.values(fields)), { fields, read });
}

function constraintRow(given) {
  const { expression, risk } = typeof given === "string" ? { expression: given } : given;
  const fields = {
    expression: field("Constraint", "expression", { value: expression, placeholder: "mean(wait) <= 15" }, ".long"),
    risk: field("Risk", "risk", { value: risk, placeholder: "0.05", inputmode: "decimal" }),
  };
  const read = () => ({ expression: fields.expression.input.value, risk: numberIn(fields.risk) });
  return Object.assign(h("div.fields", Object.values(fields)), { fields, read });
}

/** Plain where that reads back the same, and otherwise JSON. */
function listText(values = []) {
  const plain = values.join(", ");
  return JSON.stringify(splitList(plain)) === JSON.stringify(values) && !plain.startsWith("[") ? plain : JSON.stringify(values);
}

const listIn = (own) => (own.input.value.trim().startsWith("[") ? jsonIn(own) : splitList(own.input.value));

function splitList(text) {
  const items = text.split(",").map((item) => item.trim()).filter(Boolean);
  return items.map((item) => (String(Number(item)) === item && Number.isFinite(Number(item)) ? Number(item) : item));
}
