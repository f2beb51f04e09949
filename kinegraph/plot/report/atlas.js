// The grid, the table and the tree, with their filters and orders. The address's fragment holds
// the choice of one mechanism.
const UNIT = ENTRIES[0].unit;
const AT_ONCE = 200; // thumbnails; the others are drawn as they scroll into view
const linkTo = (entry, ...content) => html("a", { href: `#${entry.name}` }, ...content);
const plural = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;
const phrases = (list) => list.filter(Boolean).map((text) => text.replaceAll(" ", "\u00a0")).join(" · ");
const falling = (value) => (value === null ? null : [-value]);
// Direct springs have no arm or anchor, and their stiffness depends on where they hang.
const storedBy = ({ springs, picture }) =>
  springs?.[0]?.ends && picture.energy ? Math.max(...picture.energy.springs) : null;
const ENERGY = ENTRIES.find(storedBy)?.picture.energyUnit;

// Each keeps an entry for its field's value. Angles and lengths are never compared with each other.
const FILTERS = {
  named: (e, name) => (e.textbook_name ?? "unnamed") === name,
  balancer: (e, kind) => (kind === "any exact one" ? e.springs && !e.kinds.includes("approximate") : e.kinds.includes(kind)),
  built: (e, wanted) => Boolean(e.kit && !e.kit.reason) === (wanted === "yes"),
  crank: (e, wanted) => e.crank === (wanted === "yes"),
  turn: (e, least) => !e.slides && spanOf(e) !== null && spanOf(e) >= Number(least),
  stroke: (e, least) => e.slides && spanOf(e) >= Number(least),
  angle: (e, least) => angleOf(e) !== null && angleOf(e) >= Number(least),
  travel: (e, most) => travelOf(e) <= Number(most),
};

// The table's columns, which are also the orders. A key is a list, best first, or null if unknown.
const COLUMNS = [
  { title: "mechanism", order: "as derived", key: (e) => [Number(e.name)], text: (e) => linkTo(e, e.name) },
  { title: "name", order: "by name", key: (e) => e.textbook_name && [e.textbook_name], text: (e) => e.textbook_name, words: true },
  { title: "input", order: "widest range", text: rangeText,
    key: (e) => e.input && [Number(e.slides), -spanOf(e)] },
  { title: "transmission angle", order: "best transmission angle", key: (e) => falling(e.transmission_angle),
    text: (e) => `${angleOf(e).toFixed(0)}°` },
  { title: "travel", order: "shortest travel", key: (e) => [travelOf(e)],
    text: (e) => (travelOf(e) ? length(travelOf(e), UNIT) : "") },
  { title: "springs", order: "simplest balancer", key: (e) => e.cost, text: (e) => e.springs.length },
  { title: `spring moment (N·${UNIT})`, order: "least spring moment",
    key: (e) => (e.moment === null ? null : [e.moment]), text: (e) => short(e.moment, 4) },
  { title: "spring force (N)", order: "least force in the cam's spring",
    key: (e) => (e.force === null ? null : [e.force]), text: (e) => short(e.force, 3) },
  { title: `energy in springs (${ENERGY})`, order: "least energy in springs",
    key: (e) => storedBy(e) && [storedBy(e)], text: (e) => short(storedBy(e), 3) },
  { title: "kit", order: "easiest to build", key: (e) => e.kit?.effort ?? null, text: kitText, words: true },
  { title: "steps", order: "fewest steps", key: (e) => [e.steps.length], text: (e) => stepsOf(e), words: true },
].filter(({ key }) => ENTRIES.some(key));

function compare(a, b, sign) {
  if (!a || !b) return !a - !b;
  const index = a.findIndex((part, i) => part !== b[i]);
  return index < 0 ? 0 : sign * (a[index] < b[index] ? -1 : 1);
}

const state = { sign: 1, shown: ENTRIES, scroll: 0 };

function refresh() {
  const { key, heading } = COLUMNS[byId("order").selectedIndex];
  const kept = (entry) => Object.entries(FILTERS)
    .every(([id, keeps]) => byId(id).value === "" || keeps(entry, byId(id).value));
  state.shown = ENTRIES.filter(kept).sort((a, b) => compare(key(a), key(b), state.sign));
  byId("grid").replaceChildren(...state.shown.map((entry) => entry.card));
  byId("table").querySelector("tbody").replaceChildren(...state.shown.map((entry) => entry.row));
  for (const entry of ENTRIES) entry.node.classList.toggle("faint", !kept(entry));
  for (const column of COLUMNS) column.heading.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", state.sign > 0 ? "ascending" : "descending");
  for (const view of ["grid", "table", "tree"]) byId(view).hidden = byId("view").value !== view;
  byId("count").textContent = state.shown.length ?
    `${state.shown.length} of ${ENTRIES.length} shown` : "None passes these filters.";
}

function buildGrid() {
  const draw = (entry) => new Stage(entry.card.firstChild, entry.picture, true).show(entry.picture.home);
  const watcher = new IntersectionObserver((changes) => {
    for (const { target } of changes.filter((change) => change.isIntersecting)) {
      watcher.unobserve(target);
      draw(target.entry);
    }
  }, { rootMargin: "600px" });
  ENTRIES.forEach((entry, index) => {
    const angle = angleOf(entry), travel = travelOf(entry);
    const motion = [rangeText(entry), entry.crank && entry.range && "has a crank",
      angle !== null && `μ ${angle.toFixed(0)}°`, travel && `travel ${length(travel, UNIT)}`];
    const noun = entry.kinds.includes("direct springs") ? "direct spring" : "spring";
    const springs = [entry.springs?.length && plural(entry.springs.length, noun),
      ...entry.kinds.filter((kind) => !["spring units alone", "direct springs"].includes(kind))];
    entry.card = linkTo(entry,
      svg("svg", { viewBox: `0 0 ${STAGE.width} ${STAGE.height}`, "aria-hidden": true }),
      html("strong", {}, `${entry.name} ${entry.textbook_name ?? ""}`),
      html("span", {}, phrases(motion)),
      html("span", { class: entry.springs ? "sprung" : "faint" }, phrases(springs)),
      ...(entry.kit ? [html("span", { class: entry.kit.reason ? "faint" : "" }, kitText(entry))] : []));
    Object.assign(entry.card, { entry, title: stepsOf(entry) });
    if (index < AT_ONCE) draw(entry);
    else watcher.observe(entry.card);
  });
}

function buildTable() {
  const look = ({ words }) => ({ class: words ? "text" : "" });
  for (const entry of ENTRIES) {
    entry.row = html("tr", {}, ...COLUMNS.map((c) => html("td", look(c), c.key(entry) ? c.text(entry) : "")));
    entry.row.onclick = () => { location.hash = entry.name; };
  }
  COLUMNS.forEach((column, index) => {
    byId("order").append(html("option", {}, column.order));
    column.heading = html("th", look(column), html("button", { type: "button" }, column.title));
    column.heading.onclick = () => {
      state.sign = byId("order").selectedIndex === index ? -state.sign : 1;
      byId("order").selectedIndex = index;
      refresh();
    };
  });
  byId("table").append(table(COLUMNS.map((column) => column.heading), []));
}

function buildTree() {
  const top = html("ul");
  const lists = ENTRIES.map(() => html("ul"));
  ENTRIES.forEach((entry, index) => {
    const parent = ENTRIES[entry.parent];
    const own = entry.steps.filter((step) => !parent?.steps.includes(step));
    entry.node = linkTo(entry, `${entry.name} ${stepsOf({ steps: own })} `, html("small", {}, entry.textbook_name ?? ""));
    (parent ? lists[entry.parent] : top).append(html("li", {}, entry.node, lists[index]));
  });
  byId("tree").append(html("ul", {}, html("li", {}, DATA.title, top)));
}

function buildFilters() {
  const offer = (id, choices) => byId(id).append(...[...new Set(choices)].sort().map((choice) =>
    html("option", { value: choice }, `${choice} (${ENTRIES.filter((e) => FILTERS[id](e, choice)).length})`)));
  offer("named", ENTRIES.map((entry) => entry.textbook_name ?? "unnamed"));
  offer("balancer", ["any exact one", ...ENTRIES.flatMap((entry) => entry.kinds)]);
  offer("crank", ["yes", "no"]);
  offer("built", ["yes", "no"]);
  byId("built").parentElement.hidden = !ENTRIES[0].kit;
  if (ENTRIES[0].kit) byId("order").value = "easiest to build";
  for (const unit of document.querySelectorAll(".unit")) unit.textContent = UNIT;
  byId("filters").oninput = ({ target }) => {
    if (target.id === "order") state.sign = 1;
    refresh();
  };
  byId("clear").onclick = () => {
    for (const id of Object.keys(FILTERS)) byId(id).value = "";
    refresh();
  };
  byId("filters").open = byId("key").open = matchMedia("(min-width: 44rem)").matches;
}

function select() {
  const entry = ENTRIES.find(({ name }) => `#${name}` === location.hash);
  if (!byId("atlas").hidden) state.scroll = scrollY;
  byId("atlas").hidden = byId("summary").hidden = Boolean(entry);
  byId("detail").hidden = !entry;
  scrollTo(0, entry ? 0 : state.scroll);
  if (!entry) return play(false);
  const among = state.shown.includes(entry) ? state.shown : ENTRIES;
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    byId(id).href = `#${among.at((among.indexOf(entry) + step) % among.length).name}`;
  }
  showDetail(entry);
}

document.title = byId("title").textContent = `Mechanisms derived from ${DATA.title}`;
byId("summary").textContent = `${plural(ENTRIES.length, "mechanism")}, ` +
  `${ENTRIES.filter((entry) => FILTERS.balancer(entry, "any exact one")).length} balanced exactly. ` +
  "Choose one to see it move.";
history.scrollRestoration = "manual";
buildGrid();
buildTable();
buildTree();
buildFilters();
refresh();
addEventListener("hashchange", select);
select();
