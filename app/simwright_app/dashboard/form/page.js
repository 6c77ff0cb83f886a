// Defining a problem and starting a job on it.

import * as api from "../api.js";
import { card, fill, h } from "../dom.js";
import { field, jsonIn, jsonText, showErrors } from "../fields.js";
import { objectivesOf, same } from "../problem.js";
import { jobPart } from "./question.js";
import { constraintList, objectiveList, uncertainList, variableList } from "./rows.js";

const BLANK = { problem: { variables: [{}] }, job: { budget: { replications: 1000 } } };

export async function formPage(_every, source, name) {
  const [given, simulators, { items: engines }] = await Promise.all([template(source, name), api.all("simulators"), api.get("engines")]);
  const [problem, job] = [problemPart(given.problem, simulators), jobPart(given.job, engines)];
  const general = h("div.error", { role: "alert" });
  const submit = h("button.primary", "Start the job");
  const created = new Map(); // so that mending the job's part does not store the problem again

  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    try {
      const spec = problem.read();
      const request = job.read(spec);
      const text = JSON.stringify(spec);
      if (!created.has(text)) created.set(text, (await api.post("problems", spec)).id);
      await api.startJob({ ...request, problem: created.get(text) });
    } catch (error) {
      const homeless = showErrors(event.target, error.errors?.length ? error.errors : [{ field: "", message: error.message }]);
      fill(general, homeless.map((fault) => h("p", fault.field && `${fault.field}: `, fault.message)));
    }
    submit.disabled = false;
  }

  let inputs;
  function follow() {
    const now = problem.inputs();
    if (!same(now, inputs)) job.follow((inputs = now));
  }

  follow();
  return h("form", { onsubmit, oninput: follow, onclick: follow, novalidate: true }, h("div.bar", h("h1", "New job")), problem.cards, job.cards, general, submit);
}

async function template(source, name) {
  if (source === "example") return (await api.get("examples")).items.find((example) => example.name === name) ?? BLANK;
  if (source !== "job") return BLANK;
  const job = await api.get(`jobs/${name}`);
  return { problem: await api.problem(job.problem), job: job.request };
}

function problemPart(given, simulators) {
  const names = simulators.map(({ name }) => [name, name]);
  const name = field("Name of the problem", "name", { value: given.name });
  const simulator = field("Simulator", "simulator", { options: names, value: given.simulator });
  const parameters = field("Fixed parameters, as JSON (optional)", "parameters", { value: jsonText(given.parameters), placeholder: '{"arrivals_per_hour": 9}' }, ".long");
  const [variables, uncertain] = [variableList(given.variables), uncertainList(given.uncertain ?? [])];
  const [objectives, constraints] = [objectiveList(objectivesOf(given)), constraintList(given.constraints ?? [])];
  const named = (rows) => rows.all().map((row) => attempt(row.read, { name: row.fields.name.input.value.trim() })).filter((each) => each.name);
  const inputs = () => ({
    variables: named(variables).map(({ name, type, size }) => ({ name, type, size })),
    parameters: [...Object.keys(attempt(() => jsonIn(parameters), {})), ...named(uncertain).map((each) => each.name)],
  });
  const read = () => ({
    name: name.input.value.trim() || simulator.input.value,
    simulator: simulator.input.value,
    parameters: jsonIn(parameters),
    variables: variables.read(),
    uncertain: uncertain.read(),
    ...objectives.read(),
    constraints: constraints.read(),
  });
  const statistics = "Two to four objectives give a front of trade-offs; comparing scenarios and asking what matters need none. Put the simulator's responses inside mean(), std(), quantile(wait, 0.9) or prob(wait > 60). A name with spaces or signs goes in backticks: mean(`triage wait`). Risk is the chance that you accept of a constraint being called met when it is not.";
  const cards = [
    card("Model", "Your own model appears here once it is registered, as simwright run does.", h("div.fields", name, simulator, parameters)),
    card("What may vary", "A size makes a variable a list, such as a level for each of 24 hours. An uncertain input is a parameter that is drawn anew for each run.", variables, uncertain),
    card("What you want", statistics, objectives, constraints),
  ];
  return { cards, read, inputs };
}

/** Of a field that is being typed, and so may not parse yet. */
function attempt(read, otherwise) {
  try {
    return read() ?? otherwise;
  } catch {
    return otherwise;
  }
}
