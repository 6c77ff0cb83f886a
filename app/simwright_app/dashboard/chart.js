// A plot that fits its box, and the colours that all plots share.

import { fill, h } from "./dom.js";

export const ACCENT = "var(--accent)";
export const STAR = "var(--star)";
export const STANDINGS = { meets: ACCENT, breaks: "var(--muted)", failed: "var(--bad)" };

/** `options` gives Plot's options; it is called again when the box changes width, or on `redraw`. */
export function chart(description, options, title) {
  const area = h("div", { role: "img", "aria-label": description });
  let width = 0;
  const redraw = () => width && fill(area, legible({ width, height: 250, marginLeft: 52, marginBottom: 36, ...options() }));
  new ResizeObserver(([{ contentRect }]) => {
    if (Math.floor(contentRect.width) === width) return;
    width = Math.floor(contentRect.width);
    requestAnimationFrame(redraw);
  }).observe(area);
  return Object.assign(h("div.plot", title && h("h3", title), area), { redraw });
}

/** Plot writes ticks out in full, so a scale in very small or large units is drawn again with exponents. */
function legible(options) {
  const plot = Plot.plot(options);
  const extreme = ["x", "y", "color"].filter((name) => {
    const { type, domain } = plot.scale(name) ?? {};
    const size = type === "linear" ? d3.max(domain, Math.abs) : 0;
    return size >= 1e6 || (size > 0 && size < 1e-3);
  });
  if (!extreme.length) return plot;
  const digits = (name) => (new Set(plot.scale(name).domain).size > 1 ? 12 : 3); // a lone value is no round tick
  const format = (name) => (value) => (value === 0 ? "0" : Number(value.toPrecision(digits(name))).toExponential());
  const scales = extreme.map((name) => [name, { ...options[name], tickFormat: format(name), ...(name !== "y" && { ticks: 3 }) }]);
  return Plot.plot({ ...options, marginLeft: Math.max(options.marginLeft, extreme.includes("y") ? 68 : 0), ...Object.fromEntries(scales) });
}

export const clipped = (text, most = 40) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/** A range that holds the better values whole, and leaves out the worst where they would flatten the rest. */
export function focus(values, minimize) {
  const sorted = values.filter((value) => value != null).sort((a, b) => (minimize ? a - b : b - a));
  const [best, typical, worst] = [sorted[0], sorted[Math.floor(0.75 * (sorted.length - 1))], sorted.at(-1)];
  const far = best + 3 * (typical - best);
  const end = typical !== best && (minimize ? far < worst : far > worst) ? far : worst;
  return { domain: minimize ? [best, end] : [end, best], clamp: true, nice: true, grid: true, label: null };
}
