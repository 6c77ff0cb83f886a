// Defining a problem and starting a job on it.

import * as api from "./api.js";
import { card, fill, h } from "./dom.js";
import { field, jsonIn, jsonText, numberIn, showErrors } from "./fields.js";
import { objectiveOf } from "./format.js";
import { constraintList, variableList } from "./rows.js";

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
      const [spec, request] = [problem.read(), job.read()];
      const text = JSON.stringify(spec);
      if (!created.has(text)) created.set(text, (await api.post("problems", spec)).id);
      await api.startJob({ ...request, problem: created.get(text) });
    } catch (error) {
      const homeless = showErrors(event.target, error.errors?.length ? error.errors : [{ field: "", message: error.message }]);
      fill(general, homeless.map((fault) => h("p", fault.field && `${fault.field}: `, fault.message)));
    }
    submit.disabled = false;
  }

  return h("form", { onsubmit, novalidate: true }, h("div.bar", h("h1", "New job")), problem.cards, job.cards, general, submit);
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
  const sense = field("Goal", "goal", { options: [["minimize", "Minimise"], ["maximize", "Maximise"]], value: given.maximize ? "maximize" : "minimize" });
  const objective = field("Objective", "minimize", { value: objectiveOf(given), placeholder: "55*nurses + mean(wait)" }, ".long");
  const [variables, constraints] = [variableList(given.variables), constraintList(given.constraints ?? [])];
  const read = () => ({
    name: name.input.value.trim() || simulator.input.value,
    simulator: simulator.input.value,
    parameters: jsonIn(parameters),
    variables: variables.read(),
    [(objective.path = sense.input.value)]: objective.input.value,
    constraints: constraints.read(),
  });
  const statistics = "Put the simulator's responses inside mean(), std(), quantile(wait, 0.9) or prob(wait > 60). A name with spaces or signs goes in backticks: mean(`triage wait`). Risk is the chance that you accept of a constraint being called met when it is not.";
  const cards = [
    card("Model", "Your own model appears here once it is registered, as simwright run does.", h("div.fields", name, simulator, parameters)),
    card("What may vary", null, variables),
    card("What you want", statistics, h("div.fields", sense, objective), constraints),
  ];
  return { cards, read };
}

function jobPart(given, engines) {
  const numeric = (label, path, value) => field(label, path, { value, inputmode: "decimal" });
  const replications = numeric("Most runs", "budget.replications", given.budget.replications);
  const seconds = numeric("Most seconds (optional)", "budget.seconds", given.budget.seconds);
  const engine = field("Engine", "engine", { options: engines.map(({ name }) => [name, name]), value: given.engine ?? "auto" });
  const delta = numeric("Guarantee the best to within (optional)", "selection.delta", given.selection?.delta);
  const seed = numeric("Seed of the search", "seed", given.seed);
  const reuse = field("Learn from earlier jobs", "reuse", { type: "checkbox", value: given.reuse ?? true });
  const options = field("Engine options, as JSON", "options", { value: jsonText(given.options) }, ".long");
  const start = field("Solutions to run first, as a JSON list", "start", { value: jsonText(given.start), rows: 1 }, ".long");
  const read = () => ({
    ...given,
    budget: { replications: numberIn(replications), seconds: numberIn(seconds) },
    engine: engine.input.value,
    selection: numberIn(delta) === undefined ? null : { ...given.selection, delta: numberIn(delta) },
    seed: numberIn(seed),
    reuse: reuse.input.checked,
    options: jsonIn(options),
    start: jsonIn(start),
  });
  const more = h("details", { open: Boolean(options.input.value || start.input.value) }, h("summary", "More settings"), h("div.fields", delta, seed, reuse), h("div.fields", options, start));
  return { cards: card("How much to spend", null, h("div.fields", replications, seconds, engine), more), read };
}
