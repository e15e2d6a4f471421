// The fields of an item that is made at a pixel, or moved to one.

import { METRES_A_DEGREE, RADIAN, toLatitude, wrap } from "../map/globe.js";
import { along } from "../map/layout.js";

/**
 * @import {Side} from "../api.js"
 * @import {Camera} from "../map/camera.js"
 * @import {Scene} from "../map/scene.js"
 * @import {Item} from "../model.js"
 */

/** @param {string} noun */
export const freshId = (noun) => `${noun}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;

/**
 * Whether a click can say where an item of a side is. It cannot draw a polygon, or give an item links.
 * @param {Scene} scene
 * @param {Side} side
 */
export function isPlaceable(
  {
    model: {
      settings: { shape },
    },
  },
  side,
) {
  return shape !== "table" && (shape !== "polygon" || side === "points");
}

/**
 * The coordinates under a pixel, with no more digits than a pixel can tell.
 * @param {Scene} scene
 * @param {Camera} camera
 * @param {number} left
 * @param {number} top
 */
function coordinatesAt({ kind }, camera, left, top) {
  const { x, y } = camera.at(left, top);
  /** @param {number} value @param {number} scale */
  const tidy = (value, scale) => Number(value.toFixed(Math.min(99, Math.max(0, Math.ceil(Math.log10(scale)) + 1))));
  if (kind === "globe") return { x: tidy(wrap(x), camera.across), y: tidy(toLatitude(y), camera.up) };
  return { x: tidy(x, camera.across), y: tidy(y, camera.up) };
}

/**
 * @param {Scene} scene
 * @param {number} value
 */
const onLine = ({ model }, value) => (model.settings.space === "time" ? new Date(value).toISOString() : value);

/**
 * A range of no stated size is sized to the view.
 * @param {Scene} scene
 * @param {Camera} camera
 * @param {Side} side
 * @param {[number, number]} pixel
 */
export function madeAt(scene, camera, side, [left, top]) {
  const { shape, radius, opens = "sw" } = scene.model.settings;
  const [here, low, high] = [
    [0, 0],
    [-55, 40],
    [55, -40],
  ].map(([right, down]) => coordinatesAt(scene, camera, left + right, top + down));
  if (shape === "interval")
    return side === "points" ? { x: onLine(scene, here.x) } : { lo: onLine(scene, low.x), hi: onLine(scene, high.x) };
  if (side === "points" || shape === "square") return here;
  if (shape === "quadrant") return { ...here, opens };
  if (shape === "rectangle") return { x_min: low.x, y_min: low.y, x_max: high.x, y_max: high.y };
  const scale = scene.kind === "globe" ? METRES_A_DEGREE * Math.cos(here.y * RADIAN) : 1;
  return { ...here, radius: radius ?? Number(((45 / camera.up) * scale).toPrecision(2)) };
}

/**
 * @param {Scene} scene
 * @param {Camera} camera
 * @param {Item} item
 * @param {[number, number]} pixel
 * @returns {Item}
 */
export function movedTo(scene, camera, item, [left, top]) {
  const { x, y } = coordinatesAt(scene, camera, left, top);
  if ("lo" in item) {
    const half = (along(item.hi) - along(item.lo)) / 2;
    return { ...item, lo: onLine(scene, x - half), hi: onLine(scene, x + half) };
  }
  if ("x_min" in item) {
    const [across, up] = [(item.x_max - item.x_min) / 2, (item.y_max - item.y_min) / 2];
    return { ...item, x_min: x - across, x_max: x + across, y_min: y - up, y_max: y + up };
  }
  return scene.kind === "line" ? { ...item, x: onLine(scene, x) } : { ...item, x, y };
}
