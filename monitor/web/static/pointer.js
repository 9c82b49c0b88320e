// A mouse or a finger on a chart: pointing, picking, and dragging across a period.

import { el } from "./dom.js";

const DRAG_PX = 8;

/** The handlers get places as shares of the area's width and height, from its top left. */
export function watchPointer(area, { onPoint, onLeave, onPick, onSpan }) {
  const selection = el("div.selection", { hidden: true });
  let pressed;
  const place = (event) => placeIn(area, event);
  const dragged = (event) => pressed && Math.abs(event.clientX - pressed.clientX) >= DRAG_PX;
  const span = (event) => [place(pressed).x, place(event).x].sort((first, second) => first - second);
  const release = () => {
    pressed = null;
    selection.hidden = true;
  };
  area.append(selection);
  area.onpointerdown = (event) => {
    if (event.button) return;
    pressed = event;
    area.setPointerCapture(event.pointerId);
    if (event.pointerType !== "mouse") onPoint(place(event));
  };
  area.onpointermove = (event) => {
    onPoint(place(event));
    selection.hidden = !dragged(event);
    if (selection.hidden) return;
    const [from, to] = span(event);
    Object.assign(selection.style, { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
  };
  area.onpointerup = (event) => {
    if (dragged(event)) onSpan(...span(event));
    else if (pressed) onPick();
    release();
  };
  area.onpointercancel = release;
  // A finger leaves as soon as it is lifted, and has hidden what it pointed at until then.
  area.onpointerleave = ({ pointerType }) => pointerType === "mouse" && onLeave();
}

export function placeIn(area, { clientX, clientY }) {
  const { left, top, width, height } = area.getBoundingClientRect();
  const share = (value) => Math.max(0, Math.min(1, value));
  return { x: share((clientX - left) / width), y: share((clientY - top) / height) };
}
