// Showing what Python answers; the player, the tabs, the header and the shortcuts.
const PANELS = {
  Edit: editPanel, Synthesise: synthesisPanel, Balance: balancePanel, Strut: strutPanel,
  Brief: briefPanel, Kit: kitPanel, Python: pythonPanel,
};
const CURVES = { effort: "#2b5d8c", rising: "#2b5d8c", falling: "#0f766e", unsprung: "#9aa4af" };
const FRAMES_A_SECOND = 45;
const player = { playing: false, clock: 0, moveCursor: null };
let toastTimer = null;

function toast(text) {
  byId("toast").textContent = text;
  byId("toast").hidden = !text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => { byId("toast").hidden = true; }, 3000 + 60 * text.length);
}

function showFrame(frame) {
  const { input, effort } = app.view;
  app.frame = byId("scrubber").value = frame;
  byId("value").textContent = input ? `${input.name} = ${short(Number(input.values[frame].toFixed(9)), 4)}${input.unit === "°" ? "°" : ` ${input.unit}`}` : "";
  byId("home").disabled = atHome();
  if (effort) {
    const [low, high] = [effort.input.values[0], effort.input.values.at(-1)];
    const period = input.cycle ? input.values.at(-1) - input.values[0] : 0, value = input.values[frame];
    player.moveCursor(Math.min(Math.max(value > high ? value - period : value, low), high));
  }
  drawFrame();
}

// Round and round, or else there and back.
function play(on) {
  const starting = on && !player.playing && app.view.input;
  player.playing = Boolean(on && app.view.input);
  byId("play").textContent = player.playing ? "Pause" : "Play";
  if (!starting) return;
  const began = performance.now(), first = app.frame, run = ++player.clock;
  requestAnimationFrame(function advance(now) {
    if (!player.playing || run !== player.clock) return;
    const last = frameCount() - 1, count = first + Math.round((Math.max(now - began, 0) * FRAMES_A_SECOND) / 1000);
    const frame = app.view.input.cycle ? count % last : last - Math.abs(last - (count % (2 * last)));
    if (frame !== app.frame) showFrame(frame);
    requestAnimationFrame(advance);
  });
}

function showResults() {
  const { figures, faults, notes, effort, input } = app.view;
  const goTo = (frame) => () => { play(false); showFrame(frame); };
  byId("figures").replaceChildren(...figures.map(({ name, text, bad, frame }) => html("div", {},
    html("dt", {}, name),
    html("dd", { class: bad ? "bad" : "" }, frame === null ? text : button(text, goTo(frame), { title: "Show this pose" })))));
  byId("effort").toggleAttribute("hidden", !effort);
  if (effort) player.moveCursor = drawCurves(byId("effort"), effort.input, effort.curves, effort.title, CURVES);
  const weightless = input && !effort && !faults.length && !app.view.readOnly ? ["Give a link a mass to see the effort."] : [];
  byId("notes").replaceChildren(
    ...faults.filter(({ at }) => !at).map(({ text }) => html("li", { class: "bad" }, text)),
    ...[...notes, ...weightless].map((text) => html("li", {}, text)));
  byId("results").hidden = !figures.length && !byId("notes").children.length;
}

// A panel is not rebuilt under a pressed pointer, as that would swallow the click. During a drag
// it is rebuilt only now and then, as that is slow.
const panel = { pressed: false, stale: false, built: 0 };
function showPanel() {
  panel.stale = panel.pressed || (pointer.drag?.moved && performance.now() - panel.built < 200);
  if (!app.view || panel.stale) return;
  panel.built = performance.now();
  refill(byId("panels"), PANELS[app.tab]());
}
byId("panels").onpointerdown = ({ target }) => { panel.pressed = target.tagName !== "SELECT"; };
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, () => setTimeout(() => {
    panel.pressed = false;
    if (panel.stale) showPanel();
  }));
}

function openTab(name) {
  app.tab = name;
  byId("panels").scrollTop = 0;
  for (const tab of byId("tabs").children) tab.setAttribute("aria-selected", tab.textContent === name);
}

function select(part) {
  app.selection = app.view.readOnly ? null : part;
  if (part) openTab("Edit");
  drawSheet();
  showPanel();
}

function showView(view, edited) {
  const before = app.view, wasHome = !before || atHome(), inSight = before && mostlyInSight();
  app.view = view;
  const [section, name] = app.selection ?? [];
  const exists = section === "links" ? view.links.includes(name) : own(section === "node" ? view.nodes : view.tree[section], name);
  if (!before && view.brief) {
    forms.brief.text = view.brief;
    openTab("Brief");
  }
  if (!exists || view.readOnly) app.selection = null;
  if (!view.input) play(false);
  const redrawn = before?.input && view.input && before.picture.home !== view.picture.home && !pointer.drag;
  app.frame = wasHome || redrawn || !view.input ? view.picture?.home ?? 0 : app.frame;
  byId("scrubber").max = frameCount() - 1;
  byId("scrubber").disabled = byId("play").disabled = !view.input;
  for (const tool of byId("tools").children) tool.disabled = Boolean(view.readOnly) && !["toolSelect", "toolMove"].includes(tool.id);
  for (const tab of byId("tabs").children) tab.disabled = Boolean(view.readOnly) && !["Edit", "Brief", "Python"].includes(tab.textContent);
  if (byId("tabs").querySelector("[aria-selected=true]").disabled) openTab("Edit");
  buildFigure();
  showResults();
  if (!before || (view.readOnly && app.tool.spots)) useTool(TOOLS.Select);
  byId("hint").textContent = app.tool.hint();
  const replaced = before && !edited && (view.readOnly || (inSight && !mostlyInSight()) || view.tree.name !== before.tree.name);
  if (!before || replaced || unit() !== (before.tree.length_unit ?? "m") || view.readOnly !== before.readOnly) fitView();
  else drawScenery();
  showFrame(app.frame);
}

function receive({ view, status, error, select: part }, action) {
  if (error) toast(error);
  if (!status) return;
  const finished = status.job?.running !== app.status?.job?.running;
  app.status = status;
  if (part) app.selection = part;
  if (view) showView(view, action === "edit");
  if (view || error || finished) showPanel();
  document.title = byId("title").textContent = status.file ?? app.view.tree.name ?? "kinegraph";
  byId("unsaved").hidden = !status.unsaved;
  byId("undo").disabled = !status.undo;
  byId("redo").disabled = !status.redo;
  byId("conflict").hidden = !status.conflict;
  byId("conflictText").textContent = `${status.conflict} Nothing is saved over it.`;
  followJob(status.job);
}

async function save(copy = false) {
  const { text, name, error } = await ask("save", { copy });
  if (text) download(name, text);
  else if (!error) toast(`Saved ${app.status.file}.`);
}

async function openExample(name) {
  play(false);
  Object.assign(photo, { url: null, marks: null });
  await ask("example", { name });
  select(null);
  showFrame(app.view.picture?.home ?? 0);
  fitView();
}

function backOut() {
  if (pointer.spots.length || app.tool !== TOOLS.Select) return useTool(pointer.spots.length ? app.tool : TOOLS.Select);
  if (atHome() && !player.playing) return select(null);
  play(false);
  return showFrame(app.view.picture.home);
}

addEventListener("keydown", (event) => {
  if (!app.view) return;
  const key = event.key.toLowerCase(), { target } = event, command = event.ctrlKey || event.metaKey;
  const typing = target.matches("input[type=text], textarea, select");
  const tool = Object.values(TOOLS).find((each) => each.key === key && !(each.spots && app.view.readOnly));
  const history = () => ask(key === "y" || event.shiftKey ? "redo" : "undo");
  const action = command
    ? { s: () => { if (typing) target.blur(); save(); }, ...(typing ? {} : { z: history, y: history }) }[key]
    : typing ? key === "escape" && (() => stage.focus())
    : event.altKey ? null
    : tool ? () => useTool(tool)
    : {
      escape: backOut, delete: deleteSelection, backspace: deleteSelection, f: fitView,
      "+": () => zoom(1.25), "-": () => zoom(0.8),
      " ": target.matches("button, input, summary") ? null : () => play(!player.playing),
    }[key];
  if (!action) return;
  event.preventDefault();
  action();
});

Object.entries({
  undo: () => ask("undo"), redo: () => ask("redo"), save: () => save(), copy: () => save(true),
  reload: () => ask("reload"), stop: () => ask("stop"),
  play: () => play(!player.playing), home: () => { play(false); showFrame(app.view.picture.home); },
  fit: fitView, zoomIn: () => zoom(1.25), zoomOut: () => zoom(0.8),
}).forEach(([id, action]) => { byId(id).onclick = () => app.view && action(); });

byId("scrubber").oninput = ({ target }) => {
  play(false);
  showFrame(target.valueAsNumber);
};
byId("examples").append(
  html("option", { hidden: "" }, "Open…"), html("option", { value: "" }, "Empty sheet"),
  html("optgroup", { label: "Examples" }, ...DATA.examples.map((name) => html("option", {}, name))));
byId("examples").onchange = ({ target }) => {
  openExample(target.value);
  target.selectedIndex = 0;
  stage.focus({ preventScroll: true });
};
byId("tabs").append(...Object.keys(PANELS).map((name) => button(name, () => {
  openTab(name);
  if (app.view) useTool(TOOLS.Select);
}, { role: "tab" })));
openTab("Edit");

const measurePaper = () => { camera.size = { width: byId("paper").clientWidth || 640, height: byId("paper").clientHeight || 520 }; };
measurePaper();
new ResizeObserver(() => {
  measurePaper();
  if (!app.view) return;
  buildFigure();
  drawSheet();
}).observe(byId("paper"));
addEventListener("beforeunload", (event) => DATA.served && app.status?.unsaved && event.preventDefault());

// A running task is followed closely, and a file once a second. A notebook without either is left idle.
(async function watch(count) {
  const { job, file } = app.status ?? {};
  const due = !app.view || job?.running || (count % 5 === 0 && (DATA.served || file));
  if (due && !channel.waiting) await ask("poll").catch(reportError);
  setTimeout(watch, 200, count + 1);
})(0);
