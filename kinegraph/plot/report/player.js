// The play button and the scrubber, which move the stage and the chart's cursor together.
const FRAME_MILLISECONDS = 70;
const player = { timer: null, heading: 1, cycle: false, show: null };

function play(on) {
  clearInterval(player.timer);
  player.timer = on ? setInterval(advance, FRAME_MILLISECONDS) : null;
  byId("play").textContent = on ? "Pause" : "Play";
}

function advance() {
  const scrubber = byId("scrubber"), frame = scrubber.valueAsNumber, last = Number(scrubber.max);
  if (frame === 0 || frame === last) player.heading = frame ? -1 : 1;
  scrubber.value = !last ? 0 : player.cycle ? (frame + 1) % last : frame + player.heading;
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
  player.cycle = picture.cycle;
  player.show = (frame) => {
    stage.show(frame);
    moveCursor(frame);
    const gap = input.unit === "°" ? "" : " ";
    byId("value").textContent = `${input.name} = ${short(input.values[frame], 4)}${gap}${input.unit}`;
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
