"use strict";

const format = (value, digits) => String(Number(value.toPrecision(digits))).replaceAll("-", "−");

function conserved(film, frame) {
  if (!film.energy) return "energy undefined: the file has none";
  const energy = `energy ${format(film.energy[frame], 7)}`;
  return film.momentum ? `${energy} · momentum ${format(film.momentum[frame], 4)}` : energy;
}

function ticks(low, high, most) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = unit * [1, 2, 5, 10].find((factor) => (high - low) / (unit * factor) <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function drawProfile(canvas, film, frame, [low, high]) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [first, last] = film.ends;
  const across = (x) => 52 + ((x - first) / (last - first)) * (width - 66);
  const down = (phi) => 6 + ((high - phi) / (high - low)) * (height - 42);

  pen.fillStyle = "#eef0f2";
  for (const [from, to] of film.layers) pen.fillRect(across(from), down(high), across(to) - across(from), height - 42);
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: "#59626b", strokeStyle: "#e4e7ea" });
  Object.assign(pen, { textBaseline: "middle", textAlign: "center" });
  for (const [from, to] of film.layers) pen.fillText("absorbing", across((from + to) / 2), 16, across(to) - across(from));
  pen.fillText(film.coordinate, across((first + last) / 2), height - 7);
  pen.save();
  pen.translate(6, down((low + high) / 2));
  if (film.symbol.length > 1) pen.rotate(-Math.PI / 2);
  pen.fillText(film.symbol, 0, 0);
  pen.restore();
  for (const x of ticks(first, last, 7)) {
    pen.strokeRect(across(x), down(high), 0, height - 42);
    pen.fillText(format(x, 6), across(x), height - 24);
  }
  pen.textAlign = "right";
  for (const phi of ticks(low, high, 6)) {
    pen.strokeRect(across(first), down(phi), width - 66, 0);
    pen.fillText(format(phi, 6), 46, down(phi));
  }
  pen.beginPath();
  film.x.forEach((x, j) => pen.lineTo(across(x), down(fieldOf(film, frame, j))));
  const colour = getComputedStyle(canvas).getPropertyValue(`--${canvas.dataset.study}`);
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.8, lineJoin: "round" });
  pen.stroke();
}

function heightsOf(films) {
  const low = Math.min(...films.map((film) => film.low));
  const high = Math.max(...films.map((film) => film.high));
  const size = Math.max(-low, high);
  const margin = high - low > 1e-6 * size ? 0.05 * (high - low) : 0.1 * size || 1;
  return [low - margin, high + margin];
}

const fieldOf = (film, frame, j) =>
  film.low + (film.levels.getUint16(2 * (frame * film.x.length + j), true) / 65535) * (film.high - film.low);
const nearest = (values, wanted) =>
  values.reduce((best, value, i) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? i : best), 0);

// The frame of the accurate film in which the published one is furthest from it, in the mean square.
function mostDifferent({ paper, accurate }) {
  const places = accurate.x.map((x) => nearest(paper.x, x));
  const distances = accurate.t.map((t, frame) => {
    const other = nearest(paper.t, t);
    return places.reduce((sum, k, j) => sum + (fieldOf(paper, other, k) - fieldOf(accurate, frame, j)) ** 2, 0);
  });
  return distances.indexOf(Math.max(...distances));
}

function setUpPlayer(player) {
  const films = JSON.parse(player.querySelector("script").textContent);
  const all = Object.values(films);
  for (const film of all) {
    film.levels = new DataView(Uint8Array.from(atob(film.phi), (c) => c.charCodeAt(0)).buffer);
  }
  const times = films.accurate.t;
  const draw = (chosen) => {
    const now = times[chosen];
    for (const canvas of player.querySelectorAll("canvas")) {
      const film = films[canvas.dataset.film];
      const frame = nearest(film.t, now);
      drawProfile(canvas, film, frame, heightsOf(all.filter((other) => other.symbol === film.symbol)));
      canvas.parentElement.querySelector("output").value = conserved(film, frame);
    }
  };
  setUpControls(player, times, draw, films.paper ? mostDifferent(films) : 0);
}

// `draw` takes the number of a frame. The function that is returned draws the present one again.
function setUpControls(player, times, draw, first = 0) {
  const [button, slider, clock] = player.querySelector(".controls").children;
  slider.max = times.length - 1;
  slider.value = first;

  function show() {
    clock.value = `t = ${format(times[slider.value], 4)}`;
    draw(Number(slider.value));
  }

  let timer = null;
  function toggle() {
    if (!timer && slider.value === slider.max) slider.value = 0;
    timer = timer ? clearInterval(timer) : setInterval(step, Math.max(40, 2000 / times.length));
    button.textContent = timer ? "Pause" : "Play";
  }
  function step() {
    slider.stepUp();
    show();
    if (slider.value === slider.max) toggle();
  }
  button.addEventListener("click", toggle);
  slider.addEventListener("input", show);
  addEventListener("resize", show);
  show();
  return show;
}

function setUpFilter(table) {
  const [search, status, matches] = ["search", "status", "matches"].map((id) => document.getElementById(id));
  const rows = [...table.tBodies[0].rows];
  function filter() {
    const words = search.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const cells = [...row.cells].map((cell) => cell.textContent.toLowerCase());
      const found = words.every((word) => cells.join(" ").includes(word));
      row.hidden = !found || (status.value !== "" && status.value !== cells.at(-1));
    }
    matches.value = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
  }
  search.addEventListener("input", filter);
  status.addEventListener("input", filter);
  filter();
}

function setUpEnlarging(image) {
  const dialog = document.getElementById("enlarged");
  function enlarge() {
    const copy = Object.assign(new Image(), { src: image.src, alt: image.alt, onclick: () => dialog.close() });
    dialog.replaceChildren(dialog.firstElementChild, copy);
    dialog.showModal();
  }
  image.tabIndex = 0;
  image.addEventListener("click", enlarge);
  image.addEventListener("keydown", (event) => event.key === "Enter" && (event.preventDefault(), enlarge()));
}

document.querySelectorAll("figure img").forEach(setUpEnlarging);
document.querySelectorAll(".player:not(.plane)").forEach(setUpPlayer);
document.querySelectorAll("#claims-table").forEach(setUpFilter);
