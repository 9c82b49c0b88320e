// The vertical scales of a chart. `to` gives a value's place, and `range` the places that are shown.

import { HOURS_PER_YEAR, fromDecibels, toDecibels } from "./format.js";

const DECIBEL_STEP = 5;
const FEWEST_DECIBELS = 20;
const LIFE_TICKS_H = [0.01, 0.1, 1, 10, 100, 1000, ...[1, 10, 100, 1000].map((years) => years * HOURS_PER_YEAR)];
const LIFE_TICKS = LIFE_TICKS_H.map(Math.log10);

/** From zero, so that ordinary scatter looks as small as it is. */
export const LINEAR = {
  to: (value) => value,
  from: (place) => place,
  range(low, high) {
    const [bottom, top] = [Math.min(0, low), Math.max(0, high)];
    return bottom === top ? [0, 1] : [1.08 * bottom, 1.08 * top];
  },
};

export const LIFE = {
  to: (value_h) => Math.log10(Math.max(value_h, LIFE_TICKS_H[0])),
  from: (place) => LIFE_TICKS_H[LIFE_TICKS.indexOf(place)] ?? 10 ** place,
  ticks: LIFE_TICKS,
  range(low, high) {
    const bottom = LIFE_TICKS.findLast((tick) => tick <= low);
    return [bottom, LIFE_TICKS.find((tick) => tick >= high && tick > bottom) ?? high + 0.1];
  },
};

export const decibels = (unit) => ({
  to: (value) => (value > 0 ? toDecibels(value, unit) : null),
  from: (place) => fromDecibels(place, unit),
  range(low, high) {
    const top = DECIBEL_STEP * Math.ceil((high + 1) / DECIBEL_STEP);
    return [Math.min(top - FEWEST_DECIBELS, DECIBEL_STEP * Math.floor(low / DECIBEL_STEP)), top];
  },
});
