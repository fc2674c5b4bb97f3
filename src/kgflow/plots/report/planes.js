
const ROOM = { left: 50, right: 72, top: 22, bottom: 38 }; // pixels around a plane, for its numbers

function hatchLayers(pen, [x, y, width, height], inner) {
  pen.save();
  pen.strokeStyle = "#808080b0";
  pen.strokeRect(...inner);
  pen.beginPath();
  pen.rect(x, y, width, height);
  pen.rect(...inner);
  pen.clip("evenodd");
  pen.beginPath();
  for (let offset = 0; offset < width + height; offset += 9) {
    pen.moveTo(x + offset, y);
    pen.lineTo(x + offset - height, y + height);
  }
  pen.stroke();
  pen.restore();
}

function drawColourBar(pen, film, view, x, y, height) {
  const [low, high] = view.range;
  const shades = pen.createLinearGradient(0, y + height, 0, y);
  film.colours.forEach((colour, i) => shades.addColorStop(i / (film.colours.length - 1), colour));
  pen.textAlign = "left";
  for (const value of ticks(low, high, 5)) pen.fillText(format(value, 6), x + 14, y + ((high - value) / (high - low)) * height);
  pen.fillStyle = shades;
  pen.fillRect(x, y, 10, height);
}

function drawPlane(canvas, film, view, frame) {
  const [left, right, bottom, top] = view.extent;
  const width = Math.min(canvas.clientWidth - ROOM.left - ROOM.right, 380 / view.ratio);
  const height = width * view.ratio;
  const barHeight = Math.max(height, 90);
  canvas.style.height = `${barHeight + ROOM.top + ROOM.bottom}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const start = ROOM.left + (canvas.clientWidth - ROOM.left - ROOM.right - width) / 2;
  const across = (x) => start + ((x - left) / (right - left)) * width;
  const down = (y) => ROOM.top + ((top - y) / (top - bottom)) * height;
  const rectangle = ([a, b, c, d]) => [across(a), down(d), across(b) - across(a), down(c) - down(d)];

  // The frame is copied first, so that smoothing cannot draw on its neighbours in the strip.
  const still = Object.assign(document.createElement("canvas"), { width: view.image.width, height: view.image.height / film.t.length });
  still.getContext("2d").drawImage(view.image, 0, -frame * still.height);
  pen.imageSmoothingQuality = "high";
  pen.drawImage(still, ...rectangle(view.extent));
  if (String(view.free) !== String(view.extent)) hatchLayers(pen, rectangle(view.extent), rectangle(view.free));

  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: "#59626b", strokeStyle: "#aab1b8" });
  Object.assign(pen, { textBaseline: "middle", textAlign: "center" });
  pen.strokeRect(...rectangle(view.extent));
  pen.fillText(view.place ? `${view.field} at ${view.place}` : view.field, start + width / 2, 10);
  pen.fillText(view.axes[0], start + width / 2, down(bottom) + 28);
  pen.fillText(view.axes[1], start - 43, ROOM.top + height / 2);
  for (const x of ticks(left, right, Math.max(width / 45, 1))) pen.fillText(format(x, 6), across(x), down(bottom) + 12);
  pen.textAlign = "right";
  for (const y of ticks(bottom, top, Math.max(height / 40, 1))) pen.fillText(format(y, 6), start - 5, down(y));
  drawColourBar(pen, film, view, across(right) + 10, ROOM.top, barHeight);
}

function setUpPlanes(player) {
  const film = JSON.parse(player.querySelector("script").textContent);
  const canvases = player.querySelectorAll("canvas");
  for (const view of film.views) view.image = Object.assign(new Image(), { src: view.strip });
  const show = setUpControls(player, film.t, (frame) => {
    film.views.forEach((view, i) => view.image.complete && drawPlane(canvases[i], film, view, frame));
    player.querySelector("figcaption output").value = conserved(film, frame);
  });
  for (const view of film.views) view.image.addEventListener("load", show);
}

document.querySelectorAll(".player.plane").forEach(setUpPlanes);
