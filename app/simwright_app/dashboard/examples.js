// The built-in studies, each one click away.

import * as api from "./api.js";
import { action, card, h } from "./dom.js";
import { count } from "./format.js";

export async function examplesPage() {
  const { items } = await api.get("examples");
  const example = ({ name, summary, id, problem, job }) =>
    card(
      name,
      `${count(problem.variables.length, "variable")}; engine ${job.engine ?? "auto"}; ${count(job.budget.replications, "run")}`,
      h("p", summary.split("`").map((part, place) => (place % 2 ? h("code", part) : part))),
      h("div.bar", action(`Run ${name}`, () => api.startJob({ ...job, problem: id }), ".primary"), h("a.button", { href: `#/new/example/${name}` }, "Edit a copy")),
    );
  return [h("div.bar", h("h1", "Examples")), h("div.grid", items.map(example))];
}
