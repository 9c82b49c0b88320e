// Draws a PRPD pattern on a canvas: phase against signed magnitude, with Hqn(φ) below.

import { canvasFont, colour } from "./dom.js";
import { counted, number, toDecibels } from "./format.js";
import { hasNoise } from "./levels.js";

const MARGIN = { title: 20, right: 12, top: 6, bottom: 34, between: 14 };
const HQN_SHARE = 0.18;
const WAVE_HEIGHT = 0.9;
const HEAT_STOPS = 5;
const PHASE_TICKS = [0, 90, 180, 270, 360];

/** The axes and colours that let patterns be compared. Densities refer to the coarsest cell. */
export function sharedScale(patterns) {
  const q_step = Math.max(...patterns.map((pattern) => pattern.q_step));
  const rates = patterns.flatMap((pattern) => pattern.cells.map((cell) => density(pattern, cell, q_step)));
  const lowest = Math.min(...rates);
  const q_range = Math.max(...patterns.map((pattern) => pattern.q_range));
  return {
    q_step,
    lowest,
    highest: Math.max(10 * lowest, ...rates),
    q_range,
    // Only a stray pulse can lift a mean above the range.
    hqn: Math.max(0, ...patterns.flatMap((pattern) => pattern.hqn).filter((mean) => mean <= q_range)),
    decibel_unit: patterns[0]?.features.decibel_unit,
    unit: patterns[0]?.features.q_unit,
    noisy: patterns.some((pattern) => hasNoise(pattern.features)),
  };
}

function density(pattern, [, , count], q_step) {
  return (count / pattern.features.duration_s) * (q_step / pattern.q_step);
}

export function drawPattern(canvas, pattern, scale) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  if (!pattern) return;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = canvasFont();
  const bottom = height - MARGIN.bottom;
  const divide = bottom - HQN_SHARE * bottom;
  const { q_range } = scale;
  const y = linear(-q_range, q_range, divide - MARGIN.between, MARGIN.top);
  const hqnTop = 1.05 * scale.hqn || 1;
  const labels = ["−00.0", number(-q_range, 2), number(hqnTop / 2, 2)].map((text) => pen.measureText(text).width);
  const x = linear(0, 360, MARGIN.title + Math.max(...labels) + 4, width - MARGIN.right);
  const yHqn = linear(0, hqnTop, bottom, divide);

  drawAxes(pen, x, y, [-q_range, q_range], 4, "q", scale);
  drawAxes(pen, x, yHqn, [0, hqnTop], 2.5, "Hqn", scale);
  for (const phase of PHASE_TICKS) write(pen, phase, x(phase), bottom + 10, "center");
  write(pen, "Phase φ (°)", x(180), bottom + 26, "center");
  drawCells(pen, x, y, pattern, scale);
  const wave = Array.from({ length: 121 }, (_, step) =>
    [x(3 * step), y(WAVE_HEIGHT * q_range * Math.sin((step * Math.PI) / 60))]);
  stroke(pen, "muted", wave);
  pen.setLineDash([5, 3]);
  for (const floor of [pattern.features.noise_floor_pos, -pattern.features.noise_floor_neg]) {
    if (floor && Math.abs(floor) <= q_range) stroke(pen, "expected", [[x(0), crisp(y(floor))], [x(360), crisp(y(floor))]]);
  }
  if (!pattern.cells.length) write(pen, "No pulses", x(270), y(q_range / 2), "center");
  if (pattern.beyond >= 1) write(pen, `${counted(Math.round(pattern.beyond), "stray pulse")} beyond the axis`, x(358), y(0.92 * q_range), "right");
  const binWidth = 360 / pattern.hqn.length;
  pen.fillStyle = colour("bar");
  pattern.hqn.forEach((mean, bin) => fill(pen, x(bin * binWidth), yHqn(Math.min(mean, hqnTop)), x((bin + 1) * binWidth), bottom));
}

function drawCells(pen, x, y, pattern, scale) {
  const stops = Array.from({ length: HEAT_STOPS }, (_, stop) => colour(`heat-${stop}`));
  const level = linear(Math.log(scale.lowest), Math.log(scale.highest), 0, HEAT_STOPS - 1);
  const half_deg = 180 / pattern.hqn.length;
  const half_q = pattern.q_step / 2;
  for (const cell of pattern.cells) {
    const [phase_deg, q] = cell;
    pen.fillStyle = blend(stops, level(Math.log(density(pattern, cell, scale.q_step))));
    fill(pen, x(phase_deg - half_deg), y(q + half_q), x(phase_deg + half_deg), y(q - half_q));
  }
}

/** The axis is linear also if it is labelled in decibels. */
function drawAxes(pen, x, y, [low, high], ticksAboveZero, name, { unit, decibel_unit }) {
  const title = `${name} (${decibel_unit ?? unit})`;
  const label = (q) => (!decibel_unit ? number(q || 0) : q ? number(Number(toDecibels(Math.abs(q), decibel_unit).toFixed(1)) + 0) : "");
  const decade = 10 ** Math.floor(Math.log10(high / ticksAboveZero));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= high / ticksAboveZero);
  for (const phase of PHASE_TICKS) stroke(pen, "grid", [[crisp(x(phase)), y(low)], [crisp(x(phase)), y(high)]]);
  for (let tick = Math.ceil(low / step); tick * step <= high; tick++) {
    const level = crisp(y(tick * step));
    stroke(pen, tick ? "grid" : "axis", [[x(0), level], [x(360), level]]);
    write(pen, label(tick * step), x(0) - 5, level, "right");
  }
  pen.save();
  pen.rotate(-Math.PI / 2);
  write(pen, title, -y((low + high) / 2), 7, "center");
  pen.restore();
}

function linear(from, to, start, end) {
  return (value) => start + ((value - from) / (to - from)) * (end - start);
}

const snap = (position) => Math.round(position * devicePixelRatio) / devicePixelRatio;
const crisp = (position) => snap(position) + 0.5;

/** Whole device pixels, so that neighbouring cells show no seams, and at least one. */
function fill(pen, left, top, right, bottom) {
  if (bottom <= top) return;
  pen.fillRect(snap(left), snap(top), snap(right) - snap(left), Math.max(1, snap(bottom) - snap(top)));
}

function stroke(pen, name, points) {
  pen.strokeStyle = colour(name);
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
}

function write(pen, text, x, y, textAlign) {
  Object.assign(pen, { fillStyle: colour("muted"), textAlign, textBaseline: "middle" });
  pen.fillText(text, x, y);
}

function blend(stops, level) {
  const below = Math.min(stops.length - 2, Math.floor(level));
  const channel = (start) => {
    const [from, to] = [stops[below], stops[below + 1]].map((hex) => parseInt(hex.slice(start, start + 2), 16));
    return from + (to - from) * (level - below);
  };
  return `rgb(${[1, 3, 5].map(channel).join(" ")})`;
}
