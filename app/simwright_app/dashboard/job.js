// One job: its progress or its answer, then the plots, its failures and its data.

import * as api from "./api.js";
import { answer } from "./results/answer.js";
import { dataCard } from "./data.js";
import { action, card, fill, h } from "./dom.js";
import { field, showErrors } from "./fields.js";
import { badge, count, duration, isLive, solution, spent } from "./format.js";
import { seeksOneBest } from "./problem.js";
import { progressPlot, resultPlots } from "./results/plots.js";

const PHASES = { search: "Searching", select: "Comparing the finalists", confirm: "Confirming on fresh seeds" };
const KINDS = { compare: "Running the scenarios", sensitivity: "Varying the inputs" };
const FAILURES_SHOWN = 50;

export async function jobPage(every, id) {
  let job = await api.get(`jobs/${id}`);
  const problem = await api.problem(job.problem);
  const [status, top, plots, rest] = [h("span"), h("div"), h("div.grid"), h("div")];
  const cancel = action("Cancel", () => api.post(`jobs/${id}/cancel`));
  const single = seeksOneBest(job, problem); // the trace and the insights are of one objective
  let traced = -1;

  async function draw() {
    const trace = single ? (await api.get(`jobs/${id}/trace`)).items : [];
    fill(status, badge(job.status));
    cancel.hidden = !isLive(job);
    fill(top, isLive(job) ? progress(job, trace.at(-1)) : answer(job, problem));
    if (isLive(job) && trace.length === traced) return;
    traced = trace.length;
    fill(plots, progressPlot([{ trace }], problem));
    if (!isLive(job)) addDetails(trace).catch((error) => rest.prepend(h("p.error", `The plots could not be had: ${error.message}`)));
  }

  async function addDetails(trace) {
    fill(rest, again(job), dataCard(job, problem));
    const [insights, failed] = await Promise.all([
      single && api.get(`jobs/${id}/insights`),
      api.get(`problems/${job.problem}/replications?job=${id}&failed=true&limit=${FAILURES_SHOWN}`),
    ]);
    if (single) fill(plots, progressPlot([{ trace }], problem), resultPlots(job, problem, insights));
    if (failed.items.length) rest.prepend(failures(failed));
  }

  await draw();
  if (isLive(job)) {
    // Each look carries all the scenarios, so a long list is looked at less often.
    every(700 + job.request.scenarios.length / 5, async () => {
      job = await api.get(`jobs/${id}`);
      await draw();
      return isLive(job);
    });
  }
  return [h("div.bar", h("h1", problem.name, " ", status), cancel, h("a.button", { href: `#/new/job/${id}` }, "Edit a copy")), top, plots, rest];
}

function progress(job, leader) {
  const share = spent(job);
  const left = share > 0.02 ? `; about ${duration((job.elapsed_seconds * (1 - share)) / share)} left` : "";
  const { simulated, reused, failed } = job.progress;
  const extras = [reused && `${count(reused, "run")} reused`, failed && `${failed} failed`].filter(Boolean).map((text) => `, ${text}`).join("");
  return card(
    job.cancel_requested ? "Cancelling" : job.status === "queued" ? "Waiting for a worker" : (KINDS[job.request.kind] ?? PHASES[job.phase] ?? "Starting"),
    `${count(simulated, "run")} simulated${extras}${left}`,
    h("progress", { value: share, "aria-label": "Budget spent" }),
    leader && h("p", "Leading so far: ", solution(leader.x)),
  );
}

function again(job) {
  const { replications, seconds } = job.request.budget;
  const unit = replications ? "replications" : "seconds";
  const suggested = Math.max(replications ?? seconds, job.result?.selection?.replications_needed ?? 0);
  const more = field(`Further ${unit}`, `budget.${unit}`, { type: "number", value: suggested, step: "any" });
  const onsubmit = (event) => {
    event.preventDefault();
    const request = { ...job.request, reuse: true, budget: { [unit]: Number(more.input.value) + (replications ? shared(job) : 0) } };
    api.startJob(request).catch((error) => showErrors(event.target, [{ field: `budget.${unit}`, message: error.message }]));
  };
  const form = h("form.fields", { onsubmit }, more, h("button.primary", "Run again with more budget"));
  return card("Carry on", "A new job starts from every run stored so far, and pays only for new ones.", form);
}

/** A comparison without `precision` divides its whole budget among the scenarios, so a longer one must cover the stored runs too. */
function shared({ request, result }) {
  return request.kind === "compare" && !Object.keys(request.precision).length ? d3.sum(result?.scenarios ?? [], ({ replications, failed }) => replications + failed) : 0;
}

function failures({ items, next }) {
  const entry = ([cause, runs]) =>
    h(
      "details",
      h("summary", h("span.bad", cause), h("span.muted", ` in ${count(runs.length, "run")}`)),
      h("pre", runs[0].error),
      runs.map(({ x, seed }) => h("p.muted", solution(x), seed != null && `; seed ${seed}`)),
    );
  const hint = next ? `The newest ${items.length} for this model, by cause. The export has all of them.` : "For this model and these parameters, by cause.";
  return card("Failed replications", hint, d3.groups(items, ({ error }) => error.split("\n")[0]).map(entry));
}
