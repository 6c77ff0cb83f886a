// Several jobs on one chart.

import * as api from "./api.js";
import { h, table } from "./dom.js";
import { badge, count, number, objectiveOf, span, warningBadges, warningNotes } from "./format.js";
import { progressPlot } from "./plots.js";

export async function comparePage(_every, ids) {
  const series = await Promise.all(
    ids.split(",").map(async (id, place) => {
      const [job, { items: trace }] = await Promise.all([api.get(`jobs/${id}`), api.get(`jobs/${id}/trace`)]);
      const problem = await api.problem(job.problem);
      return { job, trace, problem, name: `${place + 1}. ${problem.name}, ${job.request.engine}` };
    }),
  );
  const row = ({ job, name }) => {
    const objective = job.result?.best?.objective;
    const cells = [h("a", { href: `#/jobs/${job.id}` }, name), [badge(job.result?.feasibility ?? job.status), warningBadges(job.result)], number(objective?.estimate), span(objective), count(job.progress.simulated, "run")];
    return h("tr", cells.map((cell) => h("td", cell)));
  };
  const mixed = new Set(series.map(({ problem }) => objectiveOf(problem))).size > 1;
  return [
    h("div.bar", h("h1", "Jobs compared")),
    mixed && h("p.warn", "These jobs have different objectives, so their values may not be comparable."),
    series.map(({ job, name }) => warningNotes(job.result, ` on ${name}`)),
    progressPlot(series, series[0].problem),
    h("section.card", h("p.muted", "These answers need not rest on the same seeds, so compare them by their intervals."), table(["Job", "Outcome", "Best", "95% interval", "Paid for"], series.map(row))),
  ];
}
