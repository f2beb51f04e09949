// The animated drawing. The layout of a picture's numbers is described in animation.py.
const STAGE = { width: 640, height: 520, margin: 45 };
const RAILS = new Set(["guide", "slot", "hatch", "ground"]); // may be long, so they set no view
const NEAR = 2.5 * DATA.grain; // poses that stray farther widen the view only while they show

function turned(x, y, angle) {
  const c = Math.cos(angle), s = Math.sin(angle);
  return [c * x - s * y, s * x + c * y];
}

function locate(picture, frame, [link, x, y, dx = 0, dy = 0, ratio = 0]) {
  const [hubX, hubY, angle] = picture.tracks[link][frame];
  const lever = turned(x, y, angle / 1e4), offset = turned(dx, dy, (ratio * angle) / 1e4);
  return [hubX + lever[0] + offset[0], hubY + lever[1] + offset[1]];
}

function bounds(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  return [[Math.min(...xs), Math.min(...ys)], [Math.max(...xs), Math.max(...ys)]];
}

const between = (a, b, share) => [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];

function outline(points, radius) {
  if (!radius) return points;
  const [start, end] = points;
  if (!end) {
    return Array.from({ length: 24 }, (_, i) =>
      turned(radius, 0, (i * Math.PI) / 12).map((c, axis) => c + start[axis]));
  }
  const side = turned(0, radius, Math.atan2(end[1] - start[1], end[0] - start[0]));
  const count = 2 * DATA.coilTurns;
  const peaks = Array.from({ length: count }, (_, i) =>
    between(start, end, 0.15 + (0.7 * (i + 0.5)) / count)
      .map((c, axis) => c + (i % 2 ? -1 : 1) * side[axis]));
  return [start, between(start, end, 0.15), ...peaks, between(start, end, 0.85), end];
}

// The cells of a coarse grid that hold linework (1) or a label (more), for placing labels.
class Ink {
  static CELL = 4;
  columns = STAGE.width / Ink.CELL;
  rows = STAGE.height / Ink.CELL;
  cells = new Uint16Array(this.columns * this.rows);

  // Adds `weight` to a box's cells, and returns what they held; off the stage counts as taken.
  box(x, y, halfWidth, halfHeight, weight) {
    const cell = (c) => Math.floor(c / Ink.CELL);
    let held = 0;
    for (let i = cell(x - halfWidth); i <= cell(x + halfWidth); i++) {
      for (let j = cell(y - halfHeight); j <= cell(y + halfHeight); j++) {
        if (i < 0 || j < 0 || i >= this.columns || j >= this.rows) { held += 20; continue; }
        const index = j * this.columns + i;
        held += this.cells[index];
        this.cells[index] = Math.max(this.cells[index], weight);
      }
    }
    return held;
  }

  line(points) {
    points.slice(1).forEach((end, i) => {
      const length = Math.hypot(end[0] - points[i][0], end[1] - points[i][1]);
      const count = Math.min(Math.ceil(length / 3) + 1, 2000);
      for (let k = 0; k <= count; k++) this.box(...between(points[i], end, k / count), 0, 0, 1);
    });
  }
}

class Stage {
  constructor(picture, first) {
    this.picture = picture;
    const order = Object.keys(DATA.styles);
    this.shapes = picture.shapes
      .map(([name, radius, ...places]) => {
        const { stroke, width, fill, dash } = DATA.styles[name];
        const element = svg(fill ? "polygon" : "polyline", {
          class: name, stroke, fill: fill ?? "none", "stroke-width": 1.2 * width,
          "stroke-dasharray": dash.join(" ") || "none",
          "stroke-linejoin": "round", "stroke-linecap": dash.length ? "butt" : "round",
        });
        return { name, radius, places, element, closed: Boolean(fill) };
      })
      .sort((a, b) => order.indexOf(a.name) - order.indexOf(b.name));
    this.labels = picture.labels.map(([text, kind, ...ends]) => ({
      ends,
      choice: -1,
      leader: svg("polyline", { stroke: DATA.labelColors[kind], "stroke-width": 0.6 }),
      element: svg("text", {
        fill: DATA.labelColors[kind], "font-style": kind === "link" ? "italic" : "normal",
        "text-anchor": "middle", "dominant-baseline": "central",
      }, text),
    }));
    byId("stage").replaceChildren(
      ...this.shapes.map((shape) => shape.element),
      ...this.labels.flatMap((label) => [label.leader, label.element]));
    for (const label of this.labels) label.half = label.element.getComputedTextLength() / 2;

    const places = this.shapes.filter((s) => !RAILS.has(s.name)).flatMap((s) => s.places);
    this.boxes = picture.tracks[0].map((_, frame) =>
      bounds(places.map((place) => locate(picture, frame, place))));
    const home = this.boxes[first].flat();
    const near = (box) => box.flat().every((c, i) => Math.abs(c - home[i]) < NEAR);
    this.view = bounds(this.boxes.filter(near).flat());
  }

  show(frame) {
    const [low, high] = bounds([...this.view, ...this.boxes[frame]]);
    const fit = (room, axis) =>
      (room - 2 * STAGE.margin) / Math.max(high[axis] - low[axis], DATA.grain);
    const scale = Math.min(fit(STAGE.width, 0), fit(STAGE.height, 1));
    const middle = between(low, high, 0.5);
    const onStage = (place) => {
      const [x, y] = locate(this.picture, frame, place);
      return [STAGE.width / 2 + scale * (x - middle[0]), STAGE.height / 2 - scale * (y - middle[1])];
    };
    const ink = new Ink();
    for (const { element, places, radius, closed } of this.shapes) {
      const points = outline(places.map(onStage), radius * scale);
      element.setAttribute("points", pointList(points));
      ink.line(closed ? [...points, points[0]] : points);
    }
    for (const label of this.labels) this.place(label, between(...label.ends.map(onStage), 0.5), ink);
  }

  // Takes the cheapest of the places round the target, and is slow to leave the last one.
  place(label, target, ink) {
    let best = { cost: Infinity };
    for (let choice = 0; choice < 72; choice++) {
      const gap = [6, 11, 18, 28, 42, 60][Math.floor(choice / 12)];
      const [c, s] = turned(1, 0, ((choice - 1) * Math.PI) / 6);
      const reach = gap + Math.min(label.half / Math.abs(c), 7 / Math.abs(s));
      const center = [target[0] + reach * c, target[1] + reach * s];
      const cost = gap + 5 * ink.box(...center, label.half, 7, 0) - 15 * (choice === label.choice);
      if (cost < best.cost) best = { cost, choice, center, share: gap > 15 ? gap / reach : 0 };
    }
    label.choice = best.choice;
    ink.box(...best.center, label.half, 7, 1000);
    filled(label.element, { x: best.center[0].toFixed(1), y: best.center[1].toFixed(1) }, []);
    label.leader.setAttribute("points", pointList([target, between(target, best.center, best.share)]));
  }
}
