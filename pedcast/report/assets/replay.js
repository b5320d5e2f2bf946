// The player's controls. Names reach the page only as textContent or as text on a canvas.

const RAMP = [[178, 24, 43], [239, 138, 44], [120, 180, 130], [33, 102, 172]]; // from standing to brisk
const BRISK = 1.5; // m/s
const NO_VALUE = "#b4bcc6";
const RATES = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];

function element(name, properties = {}) {
  return Object.assign(document.createElement(name), properties);
}

function rampColours(count) {
  return Array.from({ length: count }, (_, shade) => {
    const place = (shade / (count - 1)) * (RAMP.length - 1);
    const low = Math.min(Math.floor(place), RAMP.length - 2);
    return `rgb(${RAMP[low].map((value, i) => Math.round(value + (place - low) * (RAMP[low + 1][i] - value)))})`;
  });
}

function swatch(background, className = "") {
  const node = element("i", { className });
  node.style.background = background;
  return node;
}

function colourings(data) {
  const ramp = rampColours(data.shades);
  const between = (low, high) => [low, swatch(`linear-gradient(to right, ${ramp})`, "ramp"), high];
  const bySpeed = {
    name: "speed",
    colours: ramp,
    shade: (tracks, speed) => Math.min(data.shades - 1, Math.floor((speed / BRISK) * data.shades)),
    legend: between("standing", `${BRISK} m/s`),
  };
  const byColumn = data.scales.map((scale, column) => ({
    name: scale.name,
    colours: [NO_VALUE, ...(scale.labels ? data.palette : ramp)],
    shade: (tracks, speed, row) => tracks.columns[column][row],
    legend: scale.labels
      ? scale.labels.flatMap((label, index) => [swatch(data.palette[index]), label])
      : between(...scale.range.map((value) => `${+value.toPrecision(3)}`)),
  }));
  return [bySpeed, ...byColumn];
}

async function startPlayer(root) {
  const find = (name) => root.querySelector(`.${name}`);
  const data = JSON.parse(root.querySelector("script").textContent);
  const recordings = await Promise.all(data.panels.map((panel) => unpack(panel, data.unit)));
  const filled = recordings.filter((tracks) => tracks.x.length);
  const start = filled.length ? Math.min(...filled.map((tracks) => tracks.start)) : 0;
  const end = Math.max(start, ...filled.map((tracks) => tracks.end));
  const [width, height] = data.size;
  const whole = { x: width / 2, y: height / 2, zoom: 1 };
  const view = { ...whole };
  const choices = colourings(data);
  const [play, scrub, rate, colour] = ["play", "scrub", "rate", "colour"].map(find);
  let time = start;
  let animation = null;

  const panels = recordings.map((tracks) => {
    const [box, title, count, canvas] = [element("div", { className: "panel" }), element("div"), element("span"), element("canvas")];
    title.append(element("b", { textContent: tracks.name }), count);
    box.append(title, canvas);
    find("panels").append(box);
    return { tracks, count, canvas };
  });

  function draw() {
    for (const { tracks, count, canvas } of panels) {
      const shown = drawPanel(canvas, data, tracks, view, time, choices[colour.selectedIndex]);
      count.textContent = `${shown.toLocaleString("en")} shown` + (tracks.oneIn > 1 ? ` (1 in ${tracks.oneIn})` : "");
    }
    scrub.value = time;
    find("clock").textContent = `${time.toFixed(1)} / ${end.toFixed(1)} s`;
  }
  function layOut() {
    const fitting = width > 2.5 * height || root.clientWidth < 600 ? 1 : width > height || panels.length === 4 ? 2 : 3;
    find("panels").style.gridTemplateColumns = `repeat(${Math.min(panels.length, fitting)}, 1fr)`;
    for (const { canvas } of panels) {
      const natural = ((canvas.clientWidth - 2 * PADDING) * height) / width + 2 * PADDING;
      canvas.style.height = `${Math.round(Math.max(170, Math.min(natural, 540)))}px`;
    }
    draw();
  }
  function pause() {
    cancelAnimationFrame(animation);
    [animation, play.textContent] = [null, "Play"];
  }
  function advance(before, now) {
    time = Math.min(end, time + (Math.min(now - before, 250) / 1000) * RATES[rate.selectedIndex]);
    draw();
    if (time >= end) pause();
    else animation = requestAnimationFrame((next) => advance(now, next));
  }
  function move(dx, dy, factor) {
    view.zoom = Math.max(1, Math.min(view.zoom * factor, 256));
    view.x = Math.max(0, Math.min(view.x + dx, width));
    view.y = Math.max(0, Math.min(view.y + dy, height));
    if (view.zoom === 1) Object.assign(view, whole);
    draw();
  }

  play.onclick = () => {
    if (animation !== null) return pause();
    if (time >= end) time = start;
    play.textContent = "Pause";
    animation = requestAnimationFrame((now) => advance(now, now));
  };
  Object.assign(scrub, { min: start, max: end });
  scrub.oninput = () => {
    time = +scrub.value;
    draw();
  };
  rate.append(...RATES.map((value) => new Option(`${value}×`)));
  // The slowest rate that shows the whole run within a minute.
  rate.selectedIndex = RATES.findIndex((value) => value >= Math.max(1, Math.min((end - start) / 60, 16)));
  colour.append(...choices.map((choice) => new Option(choice.name)));
  colour.selectedIndex = 1 + data.scales.findIndex((scale) => scale.name === data.colourBy);
  colour.onchange = () => {
    find("legend").replaceChildren(...choices[colour.selectedIndex].legend);
    draw();
  };
  find("zoom-in").onclick = () => move(0, 0, 2);
  find("zoom-out").onclick = () => move(0, 0, 0.5);
  find("zoom-fit").onclick = () => move(0, 0, 0);
  for (const { canvas } of panels) {
    const metres = (pixels) => pixels / pixelsPerMetre(canvas, data, view);
    canvas.title = "Double-click to zoom in, drag to move";
    canvas.onpointermove = (event) => event.buttons && move(-metres(event.movementX), metres(event.movementY), 1);
    canvas.ondblclick = (event) =>
      move(metres(event.offsetX - canvas.clientWidth / 2), metres(canvas.clientHeight / 2 - event.offsetY), 2);
  }
  window.addEventListener("resize", layOut);
  layOut();
  colour.onchange();
  root.classList.add("ready");
}

for (const root of document.querySelectorAll(".replay")) {
  startPlayer(root).catch((error) => {
    root.textContent = `This browser cannot show the replay (${error.message}). Use a current one.`;
  });
}
