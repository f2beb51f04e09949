// The tree, the tables, and the choice of one mechanism, which the address's fragment holds.
const ENTRIES = DATA.entries;
const GIVEN = -1;
const FRAME_MILLISECONDS = 60;
const stepsOf = (entry, from = 0) => entry.steps.slice(from).join(", ") || "as given";
const linkTo = (entry, text) => html("a", { href: `#${entry.name}` }, text);

function table(headings, rows, caption) {
  return html("table", {},
    ...(caption ? [html("caption", {}, caption)] : []),
    html("thead", {}, html("tr", {}, ...headings)),
    html("tbody", {}, ...rows));
}

function buildTree() {
  const top = html("ul");
  const lists = ENTRIES.map(() => html("ul"));
  ENTRIES.forEach((entry, index) => {
    const parent = ENTRIES[entry.parent];
    entry.node = linkTo(entry, `${entry.name} ${stepsOf(entry, parent?.steps.length)}`);
    if (!entry.springs) filled(entry.node, { class: "unbalanced", title: "no exact balancer" }, []);
    (parent ? lists[entry.parent] : top).append(html("li", {}, entry.node, lists[index]));
  });
  byId("tree").append(html("ul", {}, html("li", {}, DATA.title, top)));
}

function buildTable() {
  const total = (entry) => entry.springs?.reduce((sum, spring) => sum + spring.stiffness, 0);
  const columns = [
    { title: "mechanism", value: (e) => Number(e.name), text: (_, e) => linkTo(e, e.name) },
    { title: "steps", value: (e) => stepsOf(e), kind: "text" },
    { title: "springs", value: (e) => e.springs?.length, missing: "none is exact" },
    { title: "parallelograms", value: (e) => e.springs?.filter((s) => s.parallelogram).length },
    { title: `total stiffness (N/${ENTRIES[0].unit})`, value: total, text: (v) => short(v, 6) },
    { title: "residual", value: (e) => e.residual, text: (v) => v.toExponential(0) },
  ];
  for (const entry of ENTRIES) {
    entry.row = html("tr", {}, ...columns.map(({ value, text = String, kind = "", missing = "" }) =>
      html("td", { class: kind }, value(entry) == null ? missing : text(value(entry), entry))));
    entry.row.onclick = () => {
      location.hash = entry.name;
      byId("name").scrollIntoView({ block: "nearest" });
    };
  }
  const headings = columns.map(({ title, value, kind = "" }) => {
    const heading = html("th", { class: kind }, html("button", { type: "button" }, title));
    heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const order = (a, b) => (a == null) - (b == null) || sign * ((a > b) - (a < b));
      const sorted = [...ENTRIES].sort((a, b) => order(value(a), value(b)));
      byId("table").querySelector("tbody").append(...sorted.map((entry) => entry.row));
    };
    return heading;
  });
  byId("table").append(table(headings, ENTRIES.map((entry) => entry.row)));
}

function springTable({ springs, residual, reason, unit }) {
  if (!springs) return [html("p", {}, `No exact balancer: ${reason}.`)];
  const proof = html("p", {}, `Residual over the solved motion: ${residual.toExponential(0)}`);
  if (!springs.length) return [html("p", {}, "None is needed."), proof];
  const vector = (parts) => parts.map((part) => short(part, 3)).join(", ");
  const headings = ["link", `k (N/${unit})`, `anchor (${unit})`, `arm (${unit})`, "ratio", "parallelogram"];
  const rows = springs.map((s) =>
    [s.link, short(s.stiffness, 6), vector(s.anchor), vector(s.arm), s.ratio, s.parallelogram ? "yes" : "no"]);
  return [
    table(headings.map((text) => html("th", {}, text)),
      rows.map((row) => html("tr", {}, ...row.map((text) => html("td", {}, text))))),
    proof];
}

// `struck` gives the reason for each row and column that is to be crossed out.
function equationTable({ columns, rows }, caption, struck = { rows: [], columns: [] }) {
  const cell = (tag, text, gone, why) => !gone ? html(tag, {}, text) :
    html(tag, { class: "deleted" }, html("del", {}, text), ...(why ? [html("small", {}, why)] : []));
  const headings = [
    cell("th", "links"),
    ...columns.map((name, j) => cell("th", name, struck.columns[j], struck.columns[j])),
    cell("th", "φ (rad)"), cell("th", "V")];
  return table(headings, rows.map(({ links, J, phi, V }, i) => {
    const gone = struck.rows[i];
    return html("tr", {},
      cell("th", links.join(" + "), gone, gone),
      ...columns.map((_, j) => cell("td", J?.[j] ?? "·", gone || struck.columns[j])),
      cell("td", phi?.toFixed(4) ?? "·", gone), cell("td", J ? short(V, 6) : "·", gone));
  }), caption);
}

function equationTables({ equation, start, struck, unseen = [] }) {
  if (!equation) return [];
  const before = start === GIVEN ? DATA.root : ENTRIES[start].equation;
  const marks = {
    rows: [...struck.rows, ...unseen.map(() => "link deleted")],
    columns: [...struck.columns, ...unseen.map(() => "joint deleted")],
  };
  const whole = {
    columns: [...before.columns, ...unseen.map((link) => `at ${link}`)],
    rows: [...before.rows, ...unseen.map((link) => ({ links: [link] }))],
  };
  const origin = start === GIVEN ? DATA.title : `mechanism ${ENTRIES[start].name}`;
  const changed = [...marks.rows, ...marks.columns].some(Boolean);
  return [
    html("h3", {}, "Design equation"),
    html("p", {}, "f(Θ)·V − Jᵀ·M·K = 0, with M = diag sin(J·Θ + φ) and K = k·b·h"),
    ...(changed ? [equationTable(whole, `J, φ and V of ${origin}, less what is struck out`, marks)] : []),
    equationTable(equation, "J, φ and V of this mechanism")];
}

const player = { timer: null, heading: 1, cycle: false, show: null };

function play(on) {
  clearInterval(player.timer);
  player.timer = on ? setInterval(advance, FRAME_MILLISECONDS) : null;
  byId("play").textContent = on ? "Pause" : "Play";
}

function advance() {
  const scrubber = byId("scrubber"), frame = scrubber.valueAsNumber, last = Number(scrubber.max);
  if (frame === 0 || frame === last) player.heading = frame ? -1 : 1;
  scrubber.value = player.cycle ? (frame + 1) % last : frame + player.heading;
  player.show(scrubber.valueAsNumber);
}

function showPicture(picture) {
  const input = picture?.input;
  for (const id of ["controls", "energy"]) byId(id).toggleAttribute("hidden", !input);
  byId("stage").toggleAttribute("hidden", !picture);
  byId("notes").textContent = picture ? picture.notes.join(" ") :
    `Only the first ${DATA.mostPictures} mechanisms are drawn here; "kinegraph draw" draws any.`;
  if (!input) {
    play(false);
    if (picture) new Stage(picture, 0).show(0);
    return;
  }
  const sizes = input.values.map(Math.abs), first = sizes.indexOf(Math.min(...sizes));
  const stage = new Stage(picture, first), moveCursor = drawChart(picture);
  player.cycle = picture.cycle;
  player.show = (frame) => {
    stage.show(frame);
    moveCursor(frame);
    const gap = input.unit === "°" ? "" : " ";
    byId("value").textContent = `${input.name} = ${short(input.values[frame], 4)}${gap}${input.unit}`;
  };
  byId("scrubber").max = input.values.length - 1;
  byId("scrubber").value = first;
  player.show(first);
}

function select() {
  const entry = ENTRIES.find(({ name }) => `#${name}` === location.hash) ?? ENTRIES[0];
  for (const other of ENTRIES) {
    for (const part of [other.node, other.row]) part.classList.toggle("selected", other === entry);
  }
  const tree = byId("tree"), below = entry.node.offsetTop - tree.offsetTop - tree.scrollTop;
  if (below < 0 || below > tree.clientHeight - 20) tree.scrollTop += below - tree.clientHeight / 2;
  byId("name").textContent = `${entry.name}: ${stepsOf(entry)}`;
  byId("springs").replaceChildren(...springTable(entry));
  byId("equation").replaceChildren(...equationTables(entry));
  showPicture(entry.picture);
}

document.title = byId("title").textContent = `Mechanisms derived from ${DATA.title}`;
byId("summary").textContent =
  `${ENTRIES.length} mechanisms, ${ENTRIES.filter((entry) => entry.springs).length} balanced exactly`;
buildTree();
buildTable();
byId("play").onclick = () => play(player.timer === null);
byId("scrubber").oninput = (event) => {
  play(false);
  player.show(event.target.valueAsNumber);
};
addEventListener("hashchange", select);
select();
