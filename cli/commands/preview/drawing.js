// Draws the picture, its overlays and the two plots.

const INK = { rule: "#8885", text: "#888", blue: "#3d8be8", orange: "#e87d2a", green: "#2fa56b" };

/** A context that draws in CSS pixels, sharply on any screen. */
function plotOn(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  const write = (text, x, y, colour = INK.text, textAlign = "left") => {
    Object.assign(pen, { fillStyle: colour, textAlign }).fillText(text, x, y);
  };
  const line = (points, strokeStyle, lineWidth = 1) => {
    Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.stroke();
  };
  return { pen, width, height, write, line };
}

export function drawPicture(canvas, bitmap, overlays) {
  const view = JSON.parse(canvas.dataset.view);
  const pen = canvas.getContext("2d");
  pen.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  const place = (x, y) => {
    const [across, down] = [(x - view.x) / view.width, (y - view.y) / view.height];
    const point = [view.hflip ? 1 - across : across, view.vflip ? 1 - down : down];
    if (view.transpose) point.reverse();
    return [point[0] * canvas.width, point[1] * canvas.height];
  };
  const boxOf = ({ x, y, width, height }) => {
    const [[left, top], [right, bottom]] = [place(x, y), place(x + width, y + height)];
    return [left, top, right - left, bottom - top];
  };
  for (const area of overlays.metering) {
    pen.fillStyle = `rgb(255 190 0 / ${0.5 * area.value})`;
    pen.fillRect(...boxOf(area));
  }
  for (const area of overlays.focus) {
    const [left, top, width, height] = boxOf(area);
    pen.strokeStyle = `rgb(60 255 130 / ${Math.sqrt(area.value)})`;
    pen.lineWidth = canvas.width / 320;
    pen.strokeRect(left + 0.08 * width, top + 0.08 * height, 0.84 * width, 0.84 * height);
  }
}

export function drawHistogram(canvas, { histogram, exposure }) {
  const { pen, width, height, write, line } = plotOn(canvas);
  const floor = height - 18;
  const step = width / histogram.length;
  pen.fillStyle = INK.blue;
  // The square root keeps small counts, such as clipped highlights, in sight.
  histogram.forEach((share, bin) =>
    pen.fillRect(bin * step, floor, step + 0.5, -floor * Math.sqrt(share))
  );
  line([[0, floor], [width, floor]], INK.rule);
  write("black", 0, height - 3);
  write("linear level", width / 2, height - 3, INK.text, "center");
  write("clipped", width, height - 3, INK.text, "right");
  Object.entries(exposure ?? {}).forEach(([name, level], row) => {
    const colour = [INK.orange, INK.green][row];
    line([[level * width, 0], [level * width, floor]], colour, 2);
    write(`${name} ${level.toFixed(3)}`, width, 12 + 16 * row, colour, "right");
  });
}

export function drawWhite(canvas, { white }) {
  const { pen, width, height, write, line } = plotOn(canvas);
  if (!white) return write("This sensor has no colour", 0, 12);
  const extent = (axis) => {
    const values = [...white.curve, white.point].map((point) => point[axis]);
    return [
      Math.floor(5 * Math.min(...values) - 0.5) / 5,
      Math.ceil(5 * Math.max(...values) + 0.5) / 5,
    ];
  };
  const [[left, right], [bottom, top]] = [extent(0), extent(1)];
  const [margin, floor] = [26, height - 18];
  const place = ([red, blue]) => [
    margin + (width - margin) * (red - left) / (right - left),
    floor * (top - blue) / (top - bottom),
  ];
  line([[margin, 0], [margin, floor], [width, floor]], INK.rule);
  write(left.toFixed(1), margin, height - 3);
  write("R/G across, B/G up", width / 2, height - 3, INK.text, "center");
  write(right.toFixed(1), width, height - 3, INK.text, "right");
  write(bottom.toFixed(1), 0, floor);
  write(top.toFixed(1), 0, 12);
  pen.fillStyle = "#8889";
  for (const [x, y] of white.zones.map(place)) {
    if (x > margin && y < floor) pen.fillRect(x - 1, y - 1, 2.5, 2.5);
  }
  line(white.curve.map(place), INK.blue, 2);
  for (const end of white.curve.length ? [white.curve[0], white.curve.at(-1)] : []) {
    const [text, [x, y]] = [`${end[2]} K`, place(end)];
    write(text, Math.min(x, width - pen.measureText(text).width), y - 8, INK.blue);
  }
  if (!white.curve.length) write("no curve: grey world or manual", width, 12, INK.text, "right");
  Object.assign(pen, { strokeStyle: INK.orange, lineWidth: 3 }).beginPath();
  pen.arc(...place(white.point), 6, 0, 2 * Math.PI);
  pen.stroke();
}
