// The panels of the long tasks. Each keeps what was typed in a form, and shows its task's outcome.
const forms = {
  synthesis: { kind: "path", targets: "", max_links: 4 },
  balance: { method: "fewest" },
  strut: { type: "gas_strut", side_by_side: 1, links: [], boxes: [] },
  brief: { text: DATA.brief },
  kit: { material: "aluminium", sides: 2 },
};
const work = { seen: 0, outcome: null, chosen: null, tab: null, tree: null }; // `tree` is what the outcome holds for
const SKETCHED = 12; // targets that a freehand stroke becomes

// The controls of a form, each for one of its keys.
function controls(form) {
  const keep = (key, redraw) => (value) => {
    form[key] = value;
    drawSketch();
    if (redraw) showPanel();
  };
  return {
    text: (label, units, key, placeholder) => textField(label, units, form[key], keep(key), placeholder),
    menu: (label, key, options) => menuField(label, options, form[key], keep(key, true)),
    tick: (label, key) => tickField(label, form[key], keep(key)),
    pair: (label, units, key) => listField(label, units, ["low", "high"], form[key], keep(key)),
    box(label, key) { // as left, right, bottom and top
      const tool = oneOff(`Drag a box: ${label.toLowerCase()}.`, 2, (...ends) => {
        const [low, high] = bounds(ends);
        form[key] = [low[0], high[0], low[1], high[1]];
      }, { boxed: true });
      return listField(label, unit(), ["left", "right", "low", "high"], form[key], keep(key),
        button("Draw", () => useTool(tool), { "aria-label": `Draw ${label}` }));
    },
  };
}

const asRegion = (box) => box && [box.slice(0, 2), box.slice(2)];
const asOutline = (box) => box && corners([box[0], box[2]], [box[1], box[3]]);
const given = (options) => Object.fromEntries(Object.entries(options).filter(([, value]) => value != null && value !== false));

function targets() {
  const rows = forms.synthesis.targets.split("\n").map((line) => line.trim().split(/[\s,;]+/).map(typed));
  return rows.filter(([x]) => x !== null);
}

function addTargets(rows) {
  const form = forms.synthesis;
  form.targets = [form.targets.trim(), ...rows.map((each) => each.join(" "))].filter(Boolean).join("\n");
  drawSketch();
  showPanel();
}

// A stroke becomes evenly spaced targets. If it ends where it began, the path is closed.
function addStroke(points) {
  const lengths = points.map((at, i) => apart(at, points[i - 1] ?? at));
  const total = lengths.reduce((a, b) => a + b), closed = apart(points[0], points.at(-1)) < 0.1 * total;
  const along = (distance) => {
    let i = 1;
    for (; i < points.length - 1 && distance > lengths[i]; i++) distance -= lengths[i];
    return snapped(between(points[i - 1], points[i], Math.min(distance / (lengths[i] || 1), 1)), true);
  };
  Object.assign(forms.synthesis, { closed, targets: "" });
  addTargets(Array.from({ length: SKETCHED }, (_, k) => along((total * k) / (SKETCHED - !closed))));
}

const TARGET_TOOLS = {
  path: {
    spots: 1, sketches: true, stroke: addStroke, done: ({ at }) => addTargets([at]),
    hint: () => "Sketch the path in one stroke, or click its points in order.",
  },
  poses: {
    spots: 2, sketches: true, hint: () => "For each pose, drag from the body's point along the body's direction.",
    done: ({ at }, end) => addTargets([[...at, Math.round(Math.atan2(end.at[1] - at[1], end.at[0] - at[0]) * DEGREES)]]),
  },
};

function sketchedBoxes() {
  const { synthesis, strut } = forms, [first, second] = strutLinks();
  const boxes = {
    Synthesise: [["ground pivots", synthesis.region], ["body", synthesis.body], ["pins of the body", synthesis.body_region]],
    Strut: [[`end on ${first}`, strut.boxes[0]], [`end on ${second}`, strut.boxes[1]]],
  }[app.tab] ?? [];
  return boxes.filter(([, box]) => box?.every(Number.isFinite));
}
const sketchedTargets = () => (app.tab === "Synthesise" ? targets() : []).filter(([x, y]) => [x, y].every(Number.isFinite));
const sketchedPoints = () => [...sketchedTargets(), ...sketchedBoxes().flatMap(([, box]) => asOutline(box))];

function drawSketch() {
  const { kind, closed } = forms.synthesis, rows = sketchedTargets(), marks = [];
  sketchedBoxes().forEach(([label, box], i) => {
    const [x, y] = toScreen([box[i % 2], box[i === 1 ? 3 : 2]]);
    marks.push(svg("polygon", { class: "aim dashed", points: screenList(asOutline(box)) }),
      caption(label, [x, y + (i === 1 ? -4 : i ? -5 : 13)], i % 2 ? "end" : "start"));
  });
  if (kind === "path") marks.push(svg("polyline", { class: "aim dashed", points: screenList([...rows, ...rows.slice(0, closed ? 1 : 0)]) }));
  rows.forEach((each, i) => {
    const [x, y] = toScreen(each), angle = Number.isFinite(each[2]) && kind === "poses" ? each[2] : null;
    marks.push(circle([x, y], 4, "aim"), caption(i + 1, [x - 6, y - 7], "end"));
    if (angle !== null) marks.push(svg("path", { class: "aim", d: "M0 0h40l-7 -4v8l7 -4", transform: `translate(${x} ${y}) rotate(${-angle})` }));
  });
  if (photo.marks && app.tab === "Edit" && opened.has("Photograph")) marks.push(svg("polyline", { class: "aim", points: screenList(photo.marks) }));
  byId("sketch").replaceChildren(...marks);
}

// The button that starts a task, and under it what the task last gave.
function runner(label, request) {
  const start = () => {
    useTool(TOOLS.Select);
    Object.assign(work, { tab: app.tab, outcome: null, chosen: null });
    ask("start", request).then(() => { work.tree = JSON.stringify(app.view.tree); });
  };
  const blocked = app.status.job?.running ? { disabled: "" } : {};
  return [row(button(label, start, { class: "primary", ...blocked })), work.tab === app.tab && outcomeOf(work.outcome)];
}

async function choose(index) {
  work.chosen = index;
  app.selection = null;
  const { error } = await ask("choose", { index });
  if (error) return;
  work.tree = JSON.stringify(app.view.tree);
  showPanel();
  showFrame(app.view.picture.home);
  fitView();
}

function describeSpring([name, force]) {
  const figures = Object.entries({ ...force, ...(force.type ? {} : { free_length: force.free_length ?? 0 }) })
    .filter(([, value]) => typeof value === "number")
    .map(([key, value]) => `${key.replace("_", " ")} ${short(value, 4)} ${forceUnits(force)[key] ?? ""}`.trim());
  return `${name}: ${figures.join(", ")}.`;
}

function outcomeOf(outcome) {
  if (!outcome) return null;
  const { error, choices, warnings, zip } = outcome;
  const stale = work.tree !== JSON.stringify(app.view.tree), chosen = stale ? null : work.chosen;
  if (stale && zip) return remark("The drawing has changed since the kit was made. Make it again.");
  const shown = choices[stale ? -1 : chosen ?? 0] ?? { lines: [], springs: {} };
  const lines = [...new Set([...Object.entries(shown.springs).map(describeSpring), ...shown.lines, ...warnings])];
  const card = ({ title, picture }, index) => {
    const thumbnail = svg("svg", { viewBox: `0 0 ${STAGE.width} ${STAGE.height}`, "aria-hidden": true });
    new Stage(thumbnail, { ...picture, shapes: picture.shapes.filter(([style]) => style !== "obstacle") }, true).show(0);
    const element = button(error ? `Take the nearest: ${title}` : title, () => choose(index), { class: "choice", "aria-pressed": index === chosen });
    element.prepend(thumbnail);
    return element;
  };
  const saveKit = (kit) => kit.zip && download("kit.zip", Uint8Array.from(atob(kit.zip), (letter) => letter.charCodeAt(0)));
  const kitted = zip || (outcome.task === "design" && chosen !== null);
  return html("div", { id: "outcome", role: "status" },
    error ? html("p", { class: "bad" }, error) : "",
    stale && choices.length ? remark("The drawing has changed since. Click a result to take it in its place.") : "",
    ...(zip ? [html("h2", {}, choices[0].title)] : choices.map(card)),
    kitted ? row(button("Download the kit", async () => saveKit(zip ? outcome : await ask("kit")), { class: "primary" })) : "",
    html("ul", {}, ...lines.filter((line) => !error?.includes(line)).map((line) => html("li", {}, line))));
}

// When a task ends, its best result is taken, unless it is a miss or the drawing has moved on.
async function followJob(job) {
  byId("job").toggleAttribute("hidden", !job?.running);
  if (job?.running) {
    const [done, total] = job.progress;
    if (done) filled(byId("progress"), { value: done, max: total }, []);
    else byId("progress").removeAttribute("value");
  }
  if (!job || job.running || job.number === work.seen) return;
  work.seen = job.number;
  if (!work.tab) return; // it was started from another window
  const { outcome, timely } = await ask("outcome");
  work.outcome = outcome;
  if (timely && outcome?.choices.length && !outcome.error && !outcome.zip) await choose(0);
  showPanel();
  byId("outcome")?.scrollIntoView({ block: "nearest" });
}

function synthesisPanel() {
  const form = forms.synthesis, { text, menu, tick, box } = controls(form), poses = form.kind === "poses";
  const table = html("textarea", { rows: 4, "aria-label": "Targets", placeholder: poses ? "x y angle, one pose a line" : "x y, one point a line" }, form.targets);
  table.oninput = () => { form.targets = table.value; drawSketch(); };
  const tool = TARGET_TOOLS[form.kind];
  const request = () => {
    const { kind, region, body, body_region, min_transmission, closed, ...rest } = form;
    return {
      task: poses ? "synthesize_motion" : "synthesize_path",
      options: given({
        ...rest, targets: targets().map(([x, y, angle]) => (poses ? [x, y, asAngle(angle ?? 0)] : [x, y])), closed,
        min_transmission: asAngle(min_transmission), region: asRegion(region), body: asOutline(body), body_region: asRegion(body_region),
      }),
    };
  };
  return [
    menu("Find a linkage for", "kind", [["path", "the path of a point"], ["poses", "the poses of a body"]]),
    table,
    row(button(poses ? "Place poses" : "Sketch the path", () => useTool(app.tool === tool ? TOOLS.Select : tool), { "aria-pressed": app.tool === tool }),
      button("Clear", () => { form.targets = ""; addTargets([]); })),
    menu("Most links", "max_links", [4, 6, 8]),
    poses ? tick("Stays level", "level") : tick("Closed path", "closed"),
    folder("Room and demands",
      remark("Solids on the ground are obstacles. The body is drawn at the first target."),
      box("Ground pivots", "region"), box("Body", "body"), box("Pins of the body", "body_region"),
      text("Width of bars", unit(), "width", "0"), text("Clearance", unit(), "clearance", "0"),
      text("Transmission", "°", "min_transmission", "any"), text("Most sliders", "", "max_sliders", "automatic"),
      tick("Input turns fully", "crank"), text("Seed", "", "seed", "0")),
    runner("Synthesise", request),
  ];
}

const masses = () => {
  const links = app.view.links.slice(1), weighed = links.some((link) => own(parts("links"), link)?.mass);
  if (!weighed && links.length) opened.add("Masses");
  return folder("Masses", ...links.map((link) => massField(link, `Mass of ${link}`)));
};

function balancePanel() {
  const { menu, tick } = controls(forms.balance), { method } = forms.balance;
  const units = !["direct", "cam"].includes(method);
  return [
    remark("Springs that cancel the weight in every pose."),
    masses(),
    menu("Method", "method", [["fewest", "the fewest spring units"], ["softest", "the softest spring units"],
      ["direct", "springs between links"], ["cam", "a cam and one spring"]]),
    units && tick("May add links", "auxiliary"),
    runner("Balance", () => ({ task: "balance", options: given({ method, auxiliary: units && forms.balance.auxiliary }) })),
  ];
}

function strutLinks() {
  const { links } = app.view, [first, second] = forms.strut.links;
  const mass = (link) => parseFloat(own(parts("links"), link)?.mass ?? 0);
  const heaviest = links.slice(1).sort((a, b) => mass(b) - mass(a))[0];
  return [links.includes(first) ? first : links[0], links.includes(second) ? second : heaviest];
}

function strutPanel() {
  const form = forms.strut, { text, menu, tick, pair } = controls(form), links = strutLinks(), gas = form.type === "gas_strut";
  const hands = Object.keys(app.view.nodes).filter((name) => !app.view.nodes[name].links.includes(ground()));
  if (form.handle === undefined || (form.handle && !hands.includes(form.handle))) form.handle = hands.includes("handle") ? "handle" : undefined;
  const request = () => {
    const { links: _, boxes, progression, temperatures, ...rest } = form;
    const regions = Object.fromEntries(links.flatMap((link, i) => (boxes[i] ? [[link, asRegion(boxes[i])]] : [])));
    return { task: "place_spring", options: given({ ...rest, regions, ...(gas ? { progression, temperatures } : {}) }) };
  };
  return [
    remark("Mounts and sizes one strut or spring. Say where each end may go."),
    masses(),
    menu("Type", "type", [["gas_strut", "gas strut"], ["extension_spring", "extension spring"], ["compression_spring", "compression spring"]]),
    ["First", "Second"].map((which, i) => [
      menuField(`${which} end on`, app.view.links, links[i], (link) => { form.links[i] = link; drawSketch(); showPanel(); }),
      controls(form.boxes).box(`${which} end within`, i)]),
    menu("Handle", "handle", [[null, "none"], ...hands]),
    form.handle && text("Most hand force", "N", "max_hand_force", "least possible"),
    tick("Stays shut", "stays_shut"), tick("Stays open", "stays_open"),
    folder("More demands",
      tick("Stays anywhere", "stays_anywhere"), menu("Side by side", "side_by_side", [1, 2]),
      text("Its greatest force", "N", "max_force", "automatic"), text("Spare travel", unit(), "reserve", "0"),
      text("Its friction", "N or %", "friction", "0"), text("Its diameter", unit(), "diameter", "automatic"),
      gas ? text("Progression", "", "progression", "1") : "", gas ? pair("Temperatures", "°C", "temperatures") : ""),
    runner("Place", request),
  ];
}

function briefPanel() {
  const text = html("textarea", { rows: 16, spellcheck: false, "aria-label": "Brief" }, forms.brief.text);
  text.oninput = () => { forms.brief.text = text.value; };
  return [
    remark("State the job, and choose among finished machines. Without a [task], it is for the mechanism that you have drawn."), text,
    runner("Run the brief", () => ({ task: "design", options: { brief: forms.brief.text } })),
  ];
}

function kitPanel() {
  const { text, menu } = controls(forms.kit);
  return [
    remark("Plates to cut, screws and spacers. Sizes that you leave out follow from the loads."),
    menu("Material", "material", DATA.materials), text("Thickness", unit(), "thickness", "automatic"),
    text("Width of bars", unit(), "width", "automatic"), text("Pin diameter", unit(), "pin", "automatic"),
    menu("Frame plates", "sides", [[2, "on both sides, if needed"], [1, "behind only"]]), text("Kerf", unit(), "kerf", "0"),
    runner("Make the kit", () => ({ task: "kit", options: given(forms.kit) })),
  ];
}

const script = { text: "", number: null };
function pythonPanel() {
  const number = `${app.view.number} ${work.seen}`;
  if (script.number !== number) {
    script.number = number;
    ask("python").then(({ python }) => { script.text = python ?? ""; showPanel(); });
  }
  return [
    row(button("Download the script", () => download("machine.py", script.text))),
    html("pre", { id: "python", tabindex: 0 }, script.text),
  ];
}
