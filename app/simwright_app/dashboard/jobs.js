// The list of jobs, kept up to date.

import * as api from "./api.js";
import { action, fill, h, table } from "./dom.js";
import { badge, count, isLive, moment, number, outcome, spent, standing, warningBadges } from "./format.js";

const PAGE = 30;

export async function jobsPage(every) {
  const body = h("tbody");
  const rows = new Map();
  const ticked = () => [...rows].filter(([, row]) => row.box.checked).map(([id]) => id);
  const compare = h("button", { disabled: true, onclick: () => (location.hash = `#/compare/${ticked()}`) }, "Compare ticked jobs");
  body.addEventListener("change", () => (compare.disabled = ticked().length < 2));
  let limit = PAGE;
  const older = action("Show older jobs", () => refresh((limit = Math.min(2 * limit, 1000))));
  const empty = h("p", "No jobs yet. ", h("a", { href: "#/examples" }, "Run an example"), " or ", h("a", { href: "#/new" }, "define a problem"), ".");
  const headings = [h("th", { "aria-label": "Compare" }), "Problem", "Status", "Found", h("th.optional", "Runs"), h("th.optional", "Engine"), h("th.optional", "Submitted"), h("th", { "aria-label": "Actions" })];
  const list = table(headings, body);

  async function refresh() {
    const page = await api.get(`jobs?limit=${limit}`);
    const problems = await Promise.all(page.items.map((job) => api.problem(job.problem)));
    // Rows are changed in place, so that the keyboard's focus and the ticks stay where they are.
    page.items.forEach((job, place) => {
      if (!rows.has(job.id)) rows.set(job.id, jobRow(job, problems[place]));
      const row = rows.get(job.id);
      row.update(job);
      if (body.children[place] !== row) body.insertBefore(row, body.children[place] ?? null);
    });
    while (body.children.length > page.items.length) body.lastChild.remove();
    older.hidden = !page.next || limit === 1000;
    empty.hidden = page.items.length > 0;
    list.hidden = compare.hidden = !empty.hidden;
  }

  await refresh();
  every(1000, refresh);
  return [h("div.bar", h("h1", "Jobs"), compare, h("a.button.primary", { href: "#/new" }, "New job")), h("section.card", empty, list), older];
}

function jobRow(first, problem) {
  const [status, best, runs] = [h("td"), h("td"), h("td.optional")];
  const box = h("input", { type: "checkbox", "aria-label": `Compare ${problem.name}` });
  const cancel = action("Cancel", () => api.post(`jobs/${first.id}/cancel`));
  const link = h("a", { href: `#/jobs/${first.id}` }, problem.name);
  const row = h("tr", h("td", box), h("td", link), status, best, runs, h("td.optional", first.request.kind === "optimize" && first.request.engine), h("td.optional.muted", moment(first.created_at)), h("td", cancel));
  const update = (job) => {
    fill(status, job.status === "running" ? h("progress", { value: spent(job), "aria-label": "Budget spent" }) : badge(standing(job)), warningBadges(job.result));
    fill(best, outcome(job));
    fill(runs, count(job.progress.simulated, "run"), job.progress.reused > 0 && h("span.muted", ` + ${number(job.progress.reused)} reused`));
    cancel.hidden = !isLive(job);
  };
  return Object.assign(row, { box, update });
}
