// Building elements. Text only ever becomes a text node, so nothing that a user wrote is read as markup.

/** `tag` may carry classes: "p.muted". Attributes named on... are listeners; false and null are left out. */
export function h(tag, ...parts) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  return fill(element, parts);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export function card(title, hint, ...children) {
  return h("section.card", h("h2", title), hint && h("p.muted", hint), children);
}

export function table(headings, rows) {
  const head = h("tr", headings.map((text) => (text instanceof Node ? text : h("th", { scope: "col" }, text))));
  return h("div.scroll", h("table", h("thead", head), rows instanceof Node ? rows : h("tbody", rows)));
}

/** A button that is disabled while its action runs, and shows the action's error beside itself. */
export function action(label, run, style = "") {
  const error = h("span.error", { role: "alert" });
  const onclick = async () => {
    button.disabled = true;
    fill(error);
    try {
      await run();
    } catch (failure) {
      fill(error, ` ${failure.message}`);
    }
    button.disabled = false;
  };
  const button = h(`button${style}`, { type: "button", onclick }, label);
  return h("span", button, error);
}
