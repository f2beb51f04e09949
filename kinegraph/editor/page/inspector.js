// The Edit panel: the figures of what is selected, or else those of the whole machine.
const setKeys = (section, name) => (keys) => edit("set_keys", { section, name, keys });
const setSetting = (key, value) => edit("set_setting", { key, value });
const setOptions = (changes) => ask("options", () => ({ ...app.view.options, ...changes }));
const chip = (section, name) => button(name, () => select([section, name]));
const chips = (label, section, names) => names.length > 0 &&
  field(label, html("span", { class: "row chips" }, ...names.map((name) => chip(section, name))));
const nodesOf = (link) => Object.keys(app.view.nodes).filter((name) => app.view.nodes[name].links.includes(link));
const inputJoint = (name) => (own(parts("joints"), name) ? name : name.split(":")[0]);

// Two figures, low and high, of a joint's value. A bare number of a turn is in degrees.
function rangeField(label, turns, range, changed) {
  return listField(label, turns ? "°" : unit(), ["low", "high"], turns ? range?.map(inDegrees) : range,
    (ends) => changed(turns ? ends && ends.map(asAngle) : ends));
}

function lengthField(first, second) {
  const ends = [first, second], label = `Length ${first}–${second}`;
  const length = apart(...ends.map((name) => app.view.nodes[name].at));
  const locked = app.view.locks.some((pair) => ends.every((name) => pair.includes(name)));
  return length > 0 && field(withUnit(label, unit()),
    textBox(label, length, (value) => edit("set_length", { ends, length: value, locked })),
    button(locked ? "Locked" : "Lock", () => edit("set_length", { ends, length: null, locked: !locked }),
      { "aria-pressed": locked, "aria-label": `Lock ${first}–${second}` }));
}

function jointFields(name, joint) {
  const set = setKeys("joints", name), inputs = app.view.tree.inputs ?? [], pin = joint.type === "R";
  const others = inputs.filter((input) => inputJoint(input) !== name);
  const drive = (on) => setSetting("inputs", on ? [...others, name] : others);
  const slope = joint.axis && Math.atan2(joint.axis[1], joint.axis[0]) * DEGREES;
  const turn = (angle) => typeof angle === "number"
    ? set({ axis: turned(1, 0, angle / DEGREES).map((c) => Number(c.toFixed(12))) })
    : toast("Direction: give a number of degrees.");
  const guides = app.view.links.filter((link) => !joint.links.slice(1).includes(link));
  return ["R", "P", "slot"].includes(joint.type) && [
    field("Input", tick("Input", others.length < inputs.length, drive),
      others.length > 0 && others.length === inputs.length ? button("Drive this instead", () => setSetting("inputs", [name])) : ""),
    joint.axis && textField("Direction", "°", slope, turn),
    joint.axis && menuField("Slides on", guides, joint.links[0], (link) => set({ links: joint.links.with(0, link) })),
    rangeField("Limits", pin, joint.limits, (limits) => set({ limits })),
    pin && textField("Pin diameter", unit(), joint.diameter, (diameter) => set({ diameter })),
    textField("Friction", "μ", joint.friction, (friction) => set({ friction })),
  ];
}

function nodeFields(name) {
  const { at, links } = app.view.nodes[name], joint = own(parts("joints"), name);
  const neighbours = [...new Set(links.flatMap(nodesOf))].filter((other) => other !== name && (own(parts("joints"), other) || !joint));
  return [
    listField("Position", unit(), ["x", "y"], at, (to) => to && edit("move_node", { name, to, exactly: true })),
    neighbours.slice(0, 8).map((other) => lengthField(other, name)),
    joint && jointFields(name, joint),
    chips(joint ? "Joins" : "On", "links", links),
  ];
}

const massField = (name, label = "Mass") =>
  textField(label, "kg", own(parts("links"), name)?.mass, (mass) => setKeys("links", name)({ mass }), "0");

function linkFields(name) {
  const nodes = nodesOf(name).slice(0, 5), com = own(parts("links"), name)?.com;
  return [
    nodes.flatMap((first, i) => nodes.slice(i + 1).map((second) => lengthField(first, second))),
    name !== ground() && [
      massField(name),
      listField("Mass centre", unit(), ["x", "y"], com, (at) => setKeys("links", name)({ com: at })),
      !com && remark("Without a mass centre, the mass is midway between the link's joints."),
    ],
    chips("Carries", "node", nodesOf(name)),
  ];
}

function solidFields(name, solid) {
  const set = setKeys("solids", name), key = solid.outline ? "outline" : "ends";
  return [
    menuField("Fixed to", app.view.links, solid.link, (link) => set({ link })),
    tickField("Links run beside it", solid.beside, (beside) => set({ beside: beside || null })),
    solid.radius && textField("Radius", unit(), solid.radius, (radius) => set({ radius })),
    solid[key].slice(0, 24).map((at, i) => listField(`Corner ${i + 1}`, unit(), ["x", "y"], at,
      (to) => set({ [key]: to ? solid[key].with(i, to) : solid[key].toSpliced(i, 1) }))),
  ];
}

// The unit of each figure of a spring or force.
function forceUnits({ joint }) {
  const L = unit(), turns = joint && own(parts("joints"), inputJoint(joint))?.type !== "P";
  return {
    stiffness: turns ? `N·${L}/rad` : `N/${L}`, force: turns ? `N·${L}` : "N", rest: turns ? "rad" : L,
    free_length: L, length: L, stroke: L, initial_tension: "N", friction: "N",
  };
}

function forceFields(section, name, force) {
  const set = setKeys(section, name), units = forceUnits(force);
  const keys = DATA.forceKeys[force.type] ?? ["stiffness", "free_length", "initial_tension"];
  const length = force.ends?.length === 2 && apart(...force.ends.map((end) => own(app.view.nodes, end)?.at ?? [0, 0]));
  const rate = force.stiffness ?? Number((100 / length).toPrecision(2)), free = (share) => Number((share * length).toPrecision(3));
  const starts = {
    extension_spring: { stiffness: rate, free_length: free(0.8) },
    compression_spring: { stiffness: rate, free_length: free(1.25) },
    gas_strut: { force: 100 },
  };
  const retype = (type) => set({ ...Object.fromEntries(keys.map((key) => [key, null])), type, ...starts[type] });
  const spaced = (key) => key[0].toUpperCase() + key.slice(1).replace("_", " ");
  return [
    length && force.type in starts
      ? menuField("Type", Object.keys(starts).map((type) => [type, spaced(type)]), force.type, retype)
      : force.type && field("Type", spaced(force.type)),
    keys.filter((key) => key !== "radii").map((key) => textField(spaced(key), units[key], force[key], (value) => set({ [key]: value }))),
    chips("Ends", "node", force.ends ?? []),
  ];
}

function loadPhoto(file) {
  const image = new Image(), url = URL.createObjectURL(file);
  image.onerror = () => toast("That file is no picture that the browser can show.");
  image.onload = () => {
    const aspect = image.height / image.width, { width, height } = camera.size;
    const across = Number((0.9 * Math.min(width, height / aspect) / camera.scale).toPrecision(2));
    const [left, bottom] = snapped([camera.center[0] - across / 2, camera.center[1] - (across * aspect) / 2]);
    byId("photo").setAttribute("href", url);
    changePhoto({ url, aspect, width: across, left, bottom, marks: null });
  };
  image.src = url;
}

function changePhoto(changes) {
  Object.assign(photo, changes);
  drawSheet();
  showPanel();
}

function photoFields() {
  const chooser = html("input", { type: "file", accept: "image/*", "aria-label": "Photograph" });
  chooser.onchange = () => chooser.files[0] && loadPhoto(chooser.files[0]);
  const rescale = (distance) => { // the first mark becomes the origin
    if (!(distance > 0)) return toast(`Give the distance as a number of ${unit()}.`);
    const [first] = photo.marks, factor = distance / apart(...photo.marks);
    const placed = (at) => at.map((c, k) => (c - first[k]) * factor), [left, bottom] = placed([photo.left, photo.bottom]);
    changePhoto({ left, bottom, width: photo.width * factor, marks: photo.marks.map(placed) });
    return fitView();
  };
  const measure = oneOff("Drag along something whose length you know. Its start becomes the origin.", 2,
    (...marks) => apart(...marks) && changePhoto({ marks }), { sketches: true, free: true });
  const fade = html("input", { type: "range", min: 5, max: 100, value: photo.opacity, "aria-label": "Opacity" });
  fade.oninput = () => { photo.opacity = fade.valueAsNumber; drawPhoto(); };
  return folder("Photograph", field("Picture", chooser), ...(photo.url ? [
    field("Opacity", fade),
    photo.marks ? textField("True length", unit(), apart(...photo.marks), rescale) : "",
    row(button("Mark a known length", () => useTool(measure)), button("Remove", () => changePhoto({ url: null, marks: null }))),
  ] : []));
}

function machineFields() {
  const { tree, input, options, readOnly, nodes } = app.view, over = tree.over ?? {};
  const setRange = (ends) => {
    const others = Object.entries(over).filter(([name]) => name !== input.name);
    setSetting("over", Object.fromEntries(ends ? [...others, [input.name, ends]] : others));
  };
  const hands = Object.keys(nodes).filter((name) => !nodes[name].links.includes(ground()));
  const moving = input && [
    input.choices.length > 1 && menuField("Move the input", input.choices, input.name, (name) => setOptions({ input: name })),
    !readOnly && rangeField("Working range", input.unit === "°", own(over, input.name), setRange),
    menuField("Effort at", [["", `the input, ${input.name}`], ...hands.map((name) => [name, `a hand on ${name}`])],
      options.hand, (hand) => setOptions({ hand })),
    tree.solids && textField("Width of bars", unit(), options.width, (width) => setOptions({ width: width ?? 0 })),
  ];
  if (readOnly) return [remark(readOnly), moving];
  const redraw = () => ask("redraw", { input: input.name, value: (input.unit === "°" ? asAngle : Number)(input.values[app.frame]) });
  return [
    chips("Joints and points", "node", Object.keys(nodes)),
    chips("Links", "links", app.view.links.slice(1)),
    chips("Springs", "springs", Object.keys(parts("springs"))),
    chips("Forces", "forces", Object.keys(parts("forces"))),
    chips("Solids", "solids", Object.keys(parts("solids"))),
    moving,
    folder("Sheet",
      field("Title", textBox("Title", tree.name, (name) => setSetting("name", name), "", (text) => text.trim() || null)),
      app.view.picture ? field("Length unit", unit())
        : menuField("Length unit", ["mm", "cm", "m", "in"], unit(), (name) => setSetting("length_unit", name).then(fitView)),
      listField("Gravity", "m/s²", ["x", "y"], tree.gravity ?? [0, -9.80665], (gravity) => setSetting("gravity", gravity)),
      tickField("Snap to the grid", sheet.snap, (snap) => { sheet.snap = snap; }),
      input ? row(button("Make this pose the drawn one", redraw)) : ""),
    photoFields(),
  ];
}

const deleteSelection = () => app.selection && edit("delete_part", { section: app.selection[0], name: app.selection[1] });

function editPanel() {
  if (!app.selection) return machineFields();
  const [section, name] = app.selection, part = own(parts(section), name), joint = own(parts("joints"), name);
  const [kind, fields] = {
    node: () => [!joint ? "Point" : { R: "Pin", P: "Slider" }[joint.type] ?? "Joint", nodeFields(name)],
    links: () => ["Link", linkFields(name)],
    solids: () => ["Solid", solidFields(name, part)],
  }[section]?.() ?? ["Spring", forceFields(section, name, part)];
  const rename = (to) => edit("rename_part", { section, name, to });
  return [
    field(html("h2", {}, kind), textBox("Name", name, rename, "", (text) => text.trim())),
    fields,
    row(button("Back", () => select(null)), button("Delete", deleteSelection)),
  ];
}
