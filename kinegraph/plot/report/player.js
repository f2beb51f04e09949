// The play button and the scrubber, which move the stage and the chart's cursor together.
const FRAME_MILLISECONDS = 70;
const player = { timer: null, heading: 1, clock: 0, picture: null, show: null };

function play(on) {
  clearInterval(player.timer);
  player.clock = 0;
  player.timer = on ? setInterval(advance, FRAME_MILLISECONDS) : null;
  byId("play").textContent = on ? "Pause" : "Play";
}

function advance() {
  const scrubber = byId("scrubber"), frame = scrubber.valueAsNumber, last = Number(scrubber.max);
  const { cycle, timed, input } = player.picture;
  if (frame === 0 || frame === last) player.heading = frame ? -1 : 1;
  if (timed) { // forwards only, and in real time unless the run is very short or long
    const times = input.values, span = times[last] - times[0];
    player.clock += (FRAME_MILLISECONDS / 1000) * span / Math.min(Math.max(span, 2), 30);
    const next = times.findLastIndex((time) => time <= times[frame] + player.clock);
    player.clock = frame === last ? 0 : player.clock - (times[next] - times[frame]);
    scrubber.value = frame === last ? 0 : next;
  } else {
    scrubber.value = !last ? 0 : cycle ? (frame + 1) % last : frame + player.heading;
  }
  player.show(scrubber.valueAsNumber);
}

function showPicture(picture) {
  const { input, home, notes = [] } = picture;
  const energetic = input && Object.values(picture.energy).flat().some(Boolean);
  byId("controls").toggleAttribute("hidden", !input);
  byId("energy").toggleAttribute("hidden", !energetic);
  byId("notes").textContent = notes.join(" ");
  const stage = new Stage(byId("stage"), picture);
  if (!input) {
    play(false);
    stage.show(0);
    return;
  }
  const moveCursor = drawChart(picture);
  player.picture = picture;
  player.show = (frame) => {
    stage.show(frame);
    moveCursor(frame);
    const gap = input.unit === "°" ? "" : " ";
    byId("value").textContent = `${input.name} = ${short(input.values[frame], 4)}${gap}${input.unit}`;
  };
  byId("follow").checked = stage.follows;
  byId("follow").onchange = ({ target }) => {
    stage.follows = target.checked;
    stage.show(byId("scrubber").valueAsNumber);
  };
  byId("scrubber").max = input.values.length - 1;
  byId("scrubber").value = home;
  player.show(home);
}

byId("play").onclick = () => play(player.timer === null);
byId("scrubber").oninput = (event) => {
  play(false);
  player.show(event.target.valueAsNumber);
};
