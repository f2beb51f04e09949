// Elements are built with these helpers only, so a name is always text and never markup.
const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const MUTED = "#59636e";

function filled(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(byId("stage").namespaceURI, tag), attributes, children);

const short = (number, digits = 5) => String(Number(number.toPrecision(digits)));
const pointList = (points) => points.map((p) => p.map((c) => c.toFixed(1))).join(" ");
