// Requests go to Python one at a time: to the server, or through the notebook that holds the page.
const app = {
  view: null, status: null, frame: 0,
  selection: null, // ["node" or a section of the file, a name]
  tool: null, tab: "Edit",
};
const channel = { last: Promise.resolve(), waiting: 0, asked: 0, answers: new Map(), latest: null };

async function post(request) {
  if (!DATA.served) {
    const id = ++channel.asked;
    parent.postMessage({ id, request }, "*");
    return new Promise((resolve) => channel.answers.set(id, resolve));
  }
  const response = await fetch(`/api${location.search}`, {
    method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request),
  }).catch(() => null);
  if (!response) return { error: "kinegraph did not answer. Look at the terminal where it was started." };
  return response.ok ? response.json() : { error: await response.text() };
}

addEventListener("message", ({ source, data }) => {
  if (DATA.served || source !== parent) return;
  if (data.reply) {
    channel.answers.get(data.id)?.(data.reply);
    channel.answers.delete(data.id);
  } else if (data.revision > app.view?.number) ask("poll");
});

// Resolves to the reply, once the page shows it. `details` may be a function, which is read late.
function ask(action, details = {}) {
  const quiet = action === "poll";
  if (!quiet) document.body.setAttribute("aria-busy", ++channel.waiting > 0);
  const done = channel.last.then(async () => {
    const given = typeof details === "function" ? details() : details;
    const reply = await post({ do: action, shown: app.view?.number, ...given });
    receive(reply, action);
    return reply;
  }).finally(() => quiet || document.body.setAttribute("aria-busy", --channel.waiting > 0));
  channel.last = done.catch(reportError);
  return done;
}

const edit = (name, given, gesture = "") => ask("edit", { edit: name, arguments: given, gesture });

// While an answer is on its way, only the latest step of a drag is kept.
function editSoon(name, given, gesture) {
  const queued = channel.latest?.step.gesture === gesture;
  const slot = queued ? channel.latest : (channel.latest = {});
  slot.step = { edit: name, arguments: given, gesture };
  if (queued) return;
  ask("edit", () => {
    if (channel.latest === slot) channel.latest = null;
    return slot.step;
  });
}

function download(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// A table's own entry: a user's name, such as "constructor", must find nothing else.
const own = (table, name) => (table && Object.hasOwn(table, name) ? table[name] : undefined);
const parts = (section) => app.view.tree[section] ?? {};
const ground = () => app.view.links[0];
const unit = () => app.view.tree.length_unit ?? "m";
const isSelected = (section, name) => app.selection?.[0] === section && app.selection[1] === name;
