// Builds elements, and brings the page up to date in place. Text never passes through HTML.

const HANDLERS = [
  "onclick",
  "oninput",
  "onkeydown",
  "onsubmit",
  "onpointermove",
  "onpointerleave",
  "onblur",
];

const isShown = (child) => child !== undefined && child !== null && child !== false;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (isShown(value)) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(isShown));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function patchElement(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = fresh[name];
  patch(old, [...fresh.childNodes]);
}

// Touches only what differs, so that focus, selection and scrolling survive each update.
export function patch(parent, children) {
  const wanted = children.flat(Infinity).filter(isShown);
  wanted.forEach((fresh, i) => {
    const old = parent.childNodes[i];
    if (!old) parent.append(fresh);
    else if (old.nodeName !== fresh.nodeName) old.replaceWith(fresh);
    else if (old.nodeType === Node.ELEMENT_NODE) patchElement(old, fresh);
    else if (old.data !== fresh.data) old.data = fresh.data;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

export const card = (title, tools, ...body) =>
  html(
    "section",
    { class: "card" },
    html("div", { class: "card-head" }, html("h2", {}, title), tools),
    body,
  );

export const badge = (tone, text) => html("span", { class: `badge ${tone}` }, text);

export const note = (...text) => html("p", { class: "note" }, text);

export const button = (text, onclick, pressed) =>
  html("button", { type: "button", onclick, "aria-pressed": pressed?.toString() }, text);

export const buttonGroup = (label, buttons) =>
  html("div", { class: "group", role: "group", "aria-label": label }, buttons);

export const facts = (pairs) =>
  html(
    "dl",
    {},
    pairs
      .filter(([, value]) => value)
      .map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );

// Each column is [heading, cell(row), class]. The class "minor" hides it on a phone.
export const table = (columns, rows) =>
  html(
    "div",
    { class: "scroll" },
    html(
      "table",
      {},
      html(
        "thead",
        {},
        html(
          "tr",
          {},
          columns.map(([name, , style]) => html("th", { scope: "col", class: style }, name)),
        ),
      ),
      html(
        "tbody",
        {},
        rows.map((row) =>
          html(
            "tr",
            {},
            columns.map(([, cell, style]) => html("td", { class: style }, cell(row))),
          ),
        ),
      ),
    ),
  );

export const legend = (entries) =>
  html(
    "p",
    { class: "legend" },
    entries.map(([style, text]) => html("span", {}, html("i", { class: style }), text)),
  );

// The room inside a card that spans the page.
export function cardWidth() {
  const main = document.querySelector("main");
  return main.clientWidth - 4 * parseFloat(getComputedStyle(main).paddingLeft) - 2;
}
