// A front: its members with their intervals, and the settings of the one that is picked.

import { ACCENT, STAR, chart, clipped } from "../chart.js";
import { card, fill, h, table } from "../dom.js";
import { badge, count, lacksBounds, number, solution, spread, tone } from "../format.js";
import { objectivesOf, same } from "../problem.js";
import { gainIn } from "./baseline.js";
import { VERDICTS, answerCard, constraint, settings, stacked, worstVerdict } from "./parts.js";

const TITLES = {
  feasible: "The best trade-offs found",
  undecided: "The best trade-offs found, but not shown to meet every constraint",
  infeasible: "Nothing was found that meets every constraint. These settings came closest",
};
const COLOURS = { member: ACCENT, balanced: STAR, baseline: "var(--text)" };

const isShownFeasible = ({ constraints }) => worstVerdict(constraints) === "feasible";

export function frontAnswer(job, problem) {
  const { front, best, baseline, feasibility, warnings } = job.result;
  const objectives = objectivesOf(problem);
  const points = front.map((member, place) => {
    const balanced = same(member.x, best?.x);
    return { ...member, role: balanced ? "balanced" : "member", label: `Member ${place + 1}${balanced ? ", balanced" : ""}` };
  });
  if (baseline?.objectives?.length) points.push({ ...baseline, role: "baseline", label: "Baseline" });
  const detail = h("div.aside.picked", { role: "status" });
  let picked;
  const pairs = d3.cross(d3.range(objectives.length), d3.range(objectives.length)).filter(([across, up]) => across < up);
  const panels = pairs.map((pair) => panel(points, objectives, pair, () => picked, pick, pairs.length > 1 ? 250 : 360));
  const rows = points.map((point) => row(point, pick));

  function pick(point) {
    picked = point;
    const figures = point.objectives.map((figure) => h("p", `${figure.name}: `, h("strong", number(figure.estimate)), h("span.muted", ` ${spread(figure)}`)));
    fill(detail, h("p", h("strong", point.label)), settings(point.x, problem), figures, point.constraints.map(constraint));
    rows.forEach((own, place) => own.classList.toggle("current", points[place] === point));
    panels.forEach((own) => own.redraw());
  }

  pick(points.find(({ role }) => role === "balanced") ?? points[0]);
  const hollow = points.every(isShownFeasible) ? "" : " A hollow point is not shown to meet every constraint.";
  const key = `Bars are 95% intervals. The orange member is the balanced one${points.length > front.length ? ", and the square is the baseline" : ""}.${hollow} Click a point for its settings.`;
  const gains = baseline?.improvements?.length > 0 && [h("p.muted", "The balanced member against the baseline:"), baseline.improvements.map(gainIn)];
  const goals = objectives.map(({ name, expression, minimize }) => h("p", h("span.muted", `${name}, ${minimize ? "minimised" : "maximised"}: `), h("code", expression)));
  const sure = front.every(({ confirmed }) => confirmed) && (feasibility === "infeasible" || !warnings.length);
  const body = [gains, goals, h("p.muted", key), h(pairs.length > 1 ? "div.multiples.roomy" : "div", panels), detail];
  const headings = ["", ...objectives.map(({ name }) => name), ...(front[0].constraints.length ? ["Constraints"] : []), "Runs", "Settings"];
  return [
    answerCard(job, tone(sure ? feasibility : "undecided"), TITLES[feasibility], body, [evidence(job.result)]),
    card("The front", `${count(front.length, "member")}, in the order of the first objective.`, table(headings, rows)),
  ];
}

function evidence(result) {
  if (result.front.some(({ objectives, constraints }) => lacksBounds(result, [...objectives, ...constraints]))) return "The figures are not confirmed, and bounds are withheld.";
  if (!result.front.every(({ confirmed }) => confirmed)) return "Figures without an interval come from runs that helped to choose the members, so they may flatter them.";
  if (result.front.every(({ replications }) => replications === 1)) return "The simulator is deterministic, so the figures are exact.";
  return "The figures come from fresh runs, made after the search. Better settings that were never tried may exist.";
}

function row(point, pick) {
  const verdict = worstVerdict(point.constraints);
  const onclick = () => (pick(point), document.querySelector(".picked").scrollIntoView({ block: "nearest" }));
  return h(
    "tr",
    h("td.figure", h("button", { type: "button", onclick }, point.label)),
    point.objectives.map((figure) => h("td.figure", stacked(figure))),
    point.constraints.length > 0 && h("td", badge(verdict, VERDICTS[verdict])),
    h("td", number(point.replications)),
    h("td.solution", clipped(solution(point.x), 160)),
  );
}

function panel(points, objectives, [across, up], picked, pick, height) {
  const read = (place, part) => (point) => point.objectives[place][part];
  const at = { x: read(across, "estimate"), y: read(up, "estimate") };
  const colour = (point) => COLOURS[point.role];
  const axis = (place) => ({ label: `${clipped(objectives[place].name, 24)} (${objectives[place].minimize ? "less" : "more"} is better)`, labelArrow: false, grid: true, nice: true, ticks: 5 });
  const render = (index, scales, values, dimensions, context, next) => {
    const marks = next(index, scales, values, dimensions, context);
    d3.select(marks).selectAll("circle").style("cursor", "pointer").on("click", (_event, place) => pick(points[place]));
    return marks;
  };
  return chart(`The front: ${objectives[up].name} against ${objectives[across].name}`, () => ({
    height,
    inset: 10,
    marginTop: 26,
    x: axis(across),
    y: axis(up),
    symbol: { type: "identity" },
    marks: [
      Plot.ruleY(points, { y: at.y, x1: read(across, "low"), x2: read(across, "high"), stroke: colour }),
      Plot.ruleX(points, { x: at.x, y1: read(up, "low"), y2: read(up, "high"), stroke: colour }),
      Plot.dot(points, { ...at, r: 4.5, stroke: colour, fill: (point) => (isShownFeasible(point) ? colour(point) : "var(--card)"), symbol: (point) => (point.role === "baseline" ? "square" : "circle") }),
      Plot.dot([picked()], { ...at, r: 10, stroke: colour, strokeWidth: 2 }),
      Plot.dot(points, { ...at, r: 11, fill: "transparent", title: "label", ariaLabel: "label", render }), // wide enough for a finger
    ],
  }));
}
