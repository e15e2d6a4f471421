// Draws an instance.

import { ticks } from "./camera.js";

/**
 * @import {Side} from "./api.js"
 * @import {Item} from "./model.js"
 * @import {Shapes} from "./shapes.js"
 */

const style = getComputedStyle(document.documentElement);
const [GROUND, LINE, TEXT, QUIET, CHOSEN, UNCOVERED, CANDIDATE, ADDED] =
  ["ground", "raised", "text", "quiet", "chosen", "uncovered", "candidate", "added"]
    .map((name) => style.getPropertyValue(`--${name}`).trim());

/** More dots than this in sight are set as pixels, which costs far less than drawing them. */
const MANY_DOTS = 4000;
/** More outlines than this in sight would hide each other, so an even sample is drawn. */
const MANY_OUTLINES = 12_000;
const FLASH_MILLISECONDS = 900;

/** @type {OffscreenCanvas | undefined} */
let stipple;

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Shapes} shapes
 */
export function paintGrid(context, { camera, model, onLine, onGlobe }) {
  const { width, height } = camera;
  const [low, high, isTime] = [camera.at(0, height), camera.at(width, 0), model.settings.space === "time"];
  context.fillStyle = GROUND;
  context.fillRect(0, 0, width, height);
  context.font = "11px system-ui, sans-serif";
  /** @param {[number, number, number, number]} line @param {string} label @param {number} x @param {number} y */
  const rule = (line, label, x, y) => {
    context.fillStyle = LINE;
    context.fillRect(...line);
    context.fillStyle = QUIET;
    context.fillText(label, x, y);
  };
  for (const [x, label] of ticks(low.x, high.x, (isTime ? 130 : 90) / camera.across, isTime)) {
    rule([Math.round(camera.left(x)), 0, 1, height], label, camera.left(x) + 5, height - 8);
  }
  for (const [y, label] of onLine ? [] : ticks(camera.at(0, height - 24).y, high.y, 90 / camera.up, false)) {
    if (onGlobe && Math.abs(y) > 90) continue;
    rule([0, Math.round(camera.top(y)), width, 1], label, 6, camera.top(y) - 5);
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Shapes} shapes
 */
export function paintItems(context, shapes) {
  const { model, onLine } = shapes;
  /** @param {Side} side @param {Set<string>} ids */
  const among = (side, ids) => [...ids].flatMap((id) => model.items[side].get(id) ?? []);
  const [points, ranges] = [[...model.items.points.values()], [...model.items.ranges.values()]];
  const [chosen, uncovered] = [among(model.candidates, model.chosen), among(model.demands, model.uncovered)];
  const tint = onLine ? 0.6 : shapes.shape === "quadrant" ? 0.07 : 0.13;
  if (model.candidates === "ranges") {
    if (onLine) outlines(context, shapes, ranges, CANDIDATE, 0.25, 0);
    outlines(context, shapes, chosen, CHOSEN, tint, 0.8);
    if (!onLine) dots(context, shapes, "ranges", ranges, CANDIDATE, 0.8);
    dots(context, shapes, "points", points, TEXT, 1);
    if (!onLine && chosen.length < MANY_DOTS) dots(context, shapes, "ranges", chosen, CHOSEN, 0.9);
    dots(context, shapes, "points", uncovered, UNCOVERED, 1.3);
  } else {
    outlines(context, shapes, ranges, TEXT, tint / 3, onLine ? 0 : 0.35);
    outlines(context, shapes, uncovered, UNCOVERED, tint, 0.9);
    dots(context, shapes, "points", points, CANDIDATE, 0.9);
    context.fillStyle = CHOSEN;
    context.globalAlpha = Math.min(0.8, 60 / chosen.length);
    for (const { x } of onLine ? chosen : []) context.fillRect(shapes.camera.left(x) - 0.5, 0, 1, shapes.top(chosen[0]));
    context.globalAlpha = 1;
    dots(context, shapes, "points", chosen, CHOSEN, 1.5);
  }
}

/**
 * Shows the latest changes fading, and returns whether any is left.
 * @param {CanvasRenderingContext2D} context
 * @param {Shapes} shapes
 */
export function paintFlashes(context, shapes) {
  const { model } = shapes;
  const now = performance.now();
  model.flashes = model.flashes.filter(({ at }) => now - at < FLASH_MILLISECONDS);
  for (const { item, added, at } of model.flashes) {
    context.globalAlpha = 1 - (now - at) / FLASH_MILLISECONDS;
    highlight(context, shapes, model.candidates, item, added ? ADDED : UNCOVERED);
  }
  context.globalAlpha = 1;
  return model.flashes.length > 0;
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Shapes} shapes
 * @param {Side} side
 * @param {Item} item
 * @param {string} [colour]
 */
export function highlight(context, shapes, side, item, colour = TEXT) {
  if (side === "points") {
    context.beginPath();
    context.arc(...shapes.anchor(side, item), 8, 0, 2 * Math.PI);
  } else if (!shapes.trace(context, item)) return;
  context.strokeStyle = colour;
  context.lineWidth = 2;
  context.stroke();
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Shapes} shapes
 * @param {Item[]} ranges
 * @param {string} colour
 * @param {number} fill Opacity.
 * @param {number} stroke Opacity.
 */
function outlines(context, shapes, ranges, colour, fill, stroke) {
  const { width, height } = shapes.camera;
  /** @param {Item} range */
  const isInSight = (range) => {
    const [left, top, right, bottom] = shapes.pixels(range);
    return right >= 0 && left <= width && bottom >= 0 && top <= height;
  };
  const shown = ranges.length > MANY_OUTLINES ? ranges.filter(isInSight) : ranges;
  const stride = Math.max(1, shown.length / MANY_OUTLINES);
  // Quadrants overlap nearly everywhere, so many of them would add up to a solid colour.
  const opacity = shapes.shape === "quadrant" ? Math.min(fill, 0.5 / shown.length) : fill;
  context.fillStyle = context.strokeStyle = colour;
  for (let nth = 0; nth < shown.length; nth += stride) {
    const range = shown[Math.floor(nth)];
    if (!shapes.trace(context, range)) continue;
    context.globalAlpha = opacity;
    if (opacity > 0.004) context.fill("evenodd");
    context.globalAlpha = shown.length > 2000 ? stroke / 2 : stroke;
    context.lineWidth = range.pinned ? 3 : 1;
    if (stroke) context.stroke();
  }
  context.globalAlpha = 1;
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Shapes} shapes
 * @param {Side} side
 * @param {Item[]} items
 * @param {string} colour
 * @param {number} weight
 */
function dots(context, shapes, side, items, colour, weight) {
  const [width, height] = [Math.ceil(shapes.camera.width), Math.ceil(shapes.camera.height)];
  const places = [];
  for (const item of items) {
    const place = shapes.anchor(side, item);
    if (place[0] >= 0 && place[0] < width && place[1] >= 0 && place[1] < height) places.push(place);
  }
  if (places.length <= MANY_DOTS) {
    const radius = weight * Math.min(2.8, Math.max(1.2, 55 / Math.sqrt(places.length)));
    context.fillStyle = colour;
    for (const [x, y] of places) {
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
    }
    return;
  }
  const image = new ImageData(width, height);
  const pixel = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)).concat(Math.min(255, 190 * weight));
  const [packed] = new Uint32Array(new Uint8Array(pixel).buffer);
  const pixels = new Uint32Array(image.data.buffer);
  const tall = shapes.onLine ? 8 : 1;
  for (const [x, y] of places) {
    for (let row = 0; row < tall; row++) pixels[(Math.floor(y) - row) * width + Math.floor(x)] = packed;
  }
  if (stipple?.width !== width || stipple.height !== height) stipple = new OffscreenCanvas(width, height);
  stipple.getContext("2d")?.putImageData(image, 0, 0);
  context.drawImage(stipple, 0, 0);
}
