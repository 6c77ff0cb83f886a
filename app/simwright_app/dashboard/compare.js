// Several jobs on one chart.

import * as api from "./api.js";
import { h, table } from "./dom.js";
import { badge, count, outcome, span, warningBadges, warningNotes } from "./format.js";
import { objectiveOf, seeksOneBest } from "./problem.js";
import { progressPlot } from "./results/plots.js";

export async function comparePage(_every, ids) {
  const series = await Promise.all(
    ids.split(",").map(async (id, place) => {
      const [job, { items: trace }] = await Promise.all([api.get(`jobs/${id}`), api.get(`jobs/${id}/trace`)]);
      const problem = await api.problem(job.problem);
      return { job, trace, problem, name: `${place + 1}. ${problem.name}, ${job.request.kind === "optimize" ? job.request.engine : job.request.kind}` };
    }),
  );
  const row = ({ job, problem, name }) => {
    const objective = seeksOneBest(job, problem) ? job.result?.best?.objective : null;
    const cells = [h("a", { href: `#/jobs/${job.id}` }, name), [badge(job.request.kind === "optimize" ? (job.result?.feasibility ?? job.status) : job.status), warningBadges(job.result)], outcome(job), span(objective), count(job.progress.simulated, "run")];
    return h("tr", cells.map((cell) => h("td", cell)));
  };
  const charted = series.filter(({ job, problem }) => seeksOneBest(job, problem));
  const mixed = new Set(charted.map(({ problem }) => objectiveOf(problem))).size > 1;
  return [
    h("div.bar", h("h1", "Jobs compared")),
    mixed && h("p.warn", "These jobs have different objectives, so their values may not be comparable."),
    series.map(({ job, name }) => warningNotes(job.result, ` on ${name}`)),
    charted.length < series.length && h("p.muted", "Only a job with one objective has a line on the chart. Open the others for what they found."),
    charted.length > 0 && progressPlot(charted, charted[0].problem),
    h("section.card", h("p.muted", "These answers need not rest on the same seeds, so compare them by their intervals."), table(["Job", "Outcome", "Found", "95% interval", "Paid for"], series.map(row))),
  ];
}
