// The controls of the panels.
const DEGREES = 180 / Math.PI;

// What was typed: null for nothing, a number, or text with a unit for Python to read.
function typed(text) {
  const words = text.trim().replace("−", "-");
  return words === "" ? null : Number.isFinite(Number(words)) ? Number(words) : words;
}
const asAngle = (value) => (typeof value === "number" ? `${value}deg` : value);
const inDegrees = (value) => (typeof value === "number" ? value * DEGREES : value?.replace(/ ?deg$/, ""));
const written = (value) => (typeof value === "number" ? short(value, 7) : value ?? "");

function button(label, action, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.onclick = action;
  return element;
}

function textBox(label, value, changed, placeholder = "", read = typed) {
  const element = html("input", {
    type: "text", "aria-label": label, placeholder, value: written(value), autocomplete: "off", spellcheck: false,
  });
  element.onchange = () => changed(read(element.value));
  return element;
}

// `options` are values, or pairs of a value and its label.
function menu(label, options, value, changed) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, String(option)]));
  const element = html("select", { "aria-label": label }, ...pairs.map(([, text]) => html("option", {}, text)));
  element.selectedIndex = Math.max(pairs.findIndex(([each]) => each === value), 0);
  element.onchange = () => changed(pairs[element.selectedIndex][0]);
  return element;
}

function tick(label, value, changed) {
  const element = html("input", { type: "checkbox", "aria-label": label });
  element.checked = Boolean(value);
  element.onchange = () => changed(element.checked);
  return element;
}

const field = (label, ...controls) =>
  html("div", { class: "field" }, html("span", {}, label), html("span", {}, ...controls));
const withUnit = (label, units) => (units ? `${label} (${units})` : label);
const textField = (label, units, value, changed, placeholder) =>
  field(withUnit(label, units), textBox(label, value, changed, placeholder));
const menuField = (label, ...rest) => field(label, menu(label, ...rest));
const tickField = (label, value, changed) =>
  html("label", { class: "field" }, html("span", {}, label), html("span", {}, tick(label, value, changed)));
const row = (...children) => html("div", { class: "row" }, ...children);
const remark = (text) => html("p", { class: "muted" }, text);

// Boxes for the figures of a list. `changed` gets the list once all are filled, or null once none is.
function listField(label, units, names, list, changed, ...more) {
  const now = names.map((_, i) => list?.[i] ?? null);
  const boxes = names.map((name, i) => textBox(`${label} ${name}`, now[i], (value) => {
    now[i] = value;
    if (!now.includes(null)) changed([...now]);
    else if (now.every((each) => each === null)) changed(null);
  }, name));
  return field(withUnit(label, units), ...boxes, ...more);
}

const opened = new Set();
function folder(title, ...children) {
  const element = html("details", opened.has(title) ? { open: "" } : {}, html("summary", {}, title), ...children);
  element.ontoggle = () => opened[element.open ? "add" : "delete"](title);
  return element;
}

// Replaces what a panel holds, and keeps the focus and any half-typed text in the same control.
function refill(panel, children) {
  const active = panel.contains(document.activeElement) ? document.activeElement : null;
  const key = (control) => `${control.tagName} ${control.getAttribute("aria-label") ?? control.textContent}`;
  const unsent = active?.onchange && active.type === "text" && active.value !== active.defaultValue && !active.sent;
  if (unsent) return;
  const { scrollTop } = panel, range = [active?.selectionStart, active?.selectionEnd];
  panel.replaceChildren(...children.flat(3).filter(Boolean));
  panel.scrollTop = scrollTop;
  const twin = active && [...panel.querySelectorAll(active.tagName)].find((each) => key(each) === key(active));
  twin?.focus({ preventScroll: true });
  if (typeof range[0] === "number") twin?.setSelectionRange(...range);
}
addEventListener("change", ({ target }) => { target.sent = true; }, true);
addEventListener("input", ({ target }) => { target.sent = false; }, true);
