// Turns the pointer, fingers, the wheel and keys into moves of a camera, pointing and clicks.

/**
 * @import {Camera} from "./camera.js"
 * @typedef {object} Handlers
 * @property {() => void} moved
 * @property {(pixel?: [number, number]) => void} point Without a pixel, the pointer has left.
 * @property {(left: number, top: number) => void} click
 * @property {() => void} fit
 */

/** @type {Record<string, [right: number, down: number]>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
/** @type {Record<string, number>} */
const ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };
/** A press that travels fewer pixels than this is a click. */
const SLIP = 5;

/**
 * @param {HTMLElement} surface
 * @param {Camera} camera
 * @param {Handlers} handlers
 */
export function listen(surface, camera, { moved, point, click, fit }) {
  /** @type {Map<number, [number, number]>} Where each finger or button that is down was last seen. */
  const pressed = new Map();
  let [travelled, pointing] = [0, 0];

  surface.addEventListener("pointerdown", ({ pointerId, offsetX, offsetY, button }) => {
    if (button !== 0) return;
    surface.setPointerCapture(pointerId);
    travelled = pressed.size ? Infinity : 0;
    pressed.set(pointerId, [offsetX, offsetY]);
  });
  surface.addEventListener("pointermove", ({ pointerId, offsetX: left, offsetY: top }) => {
    const last = pressed.get(pointerId);
    clearTimeout(pointing);
    if (!last) {
      // Finding the item looks at all of them, so it waits for the pointer to pause.
      pointing = setTimeout(() => point([left, top]), 30);
      return;
    }
    const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
    if (other) {
      const factor = Math.hypot(left - other[0], top - other[1]) / Math.hypot(last[0] - other[0], last[1] - other[1]);
      if (factor > 0 && Number.isFinite(factor)) camera.zoom(factor, ...other);
    } else camera.pan(left - last[0], top - last[1]);
    travelled += Math.hypot(left - last[0], top - last[1]);
    pressed.set(pointerId, [left, top]);
    moved();
  });
  surface.addEventListener("pointerup", ({ pointerId, offsetX, offsetY }) => {
    if (pressed.delete(pointerId) && travelled < SLIP) click(offsetX, offsetY);
  });
  surface.addEventListener("pointercancel", ({ pointerId }) => pressed.delete(pointerId));
  surface.addEventListener("pointerleave", () => {
    clearTimeout(pointing);
    point();
  });
  surface.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : event.deltaY * 30;
      camera.zoom(Math.exp(-pixels / (event.ctrlKey ? 100 : 400)), event.offsetX, event.offsetY);
      moved();
    },
    { passive: false },
  );
  surface.addEventListener("keydown", (event) => {
    const { key, shiftKey } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in ARROWS) camera.pan(ARROWS[key][0] * (shiftKey ? 5 : 50), ARROWS[key][1] * (shiftKey ? 5 : 50));
    else if (key in ZOOMS) camera.zoom(ZOOMS[key]);
    else if (key === "0") fit();
    else if (key === "Enter" || key === " ") click(camera.width / 2, camera.height / 2);
    else return;
    event.preventDefault();
    if (key in ARROWS || key in ZOOMS) moved();
  });
}
