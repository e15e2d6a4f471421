// The mark of each state. They differ in shape, so that nobody needs to tell the colours apart.

import { palette } from "./palette.js";

/**
 * @import {Camera} from "./camera.js"
 * @import {Layer, State} from "./scene.js"
 */

/** More marks than this in sight are set as pixels, which costs far less than drawing them. */
const MANY_MARKS = 5000;
/** Even then, so many of the heaviest are drawn at their size. */
const HEAVY_MARKS = 600;
/** The radius of the heaviest demand. */
const LARGEST = 17;

/** @type {Record<State, number[][]>} The pixels that stand for a mark in a crowd. */
const STAMPS = {
  served: [
    [0, 0],
    [1, 0],
    [0, 1],
    [1, 1],
  ],
  unserved: [
    [-1, 0],
    [1, 0],
    [0, -1],
    [0, 1],
  ],
  unreachable: [
    [0, 0],
    [-1, -1],
    [1, -1],
    [-1, 1],
    [1, 1],
  ],
  idle: [[0, 0]],
  chosen: [
    [0, 0],
    [-1, 0],
    [1, 0],
    [0, -1],
    [0, 1],
  ],
  pinned: [
    [0, 0],
    [-1, 0],
    [1, 0],
    [0, -1],
    [0, 1],
  ],
};

/** @param {State} state */
const colourOf = (state) => palette[state === "pinned" ? "chosen" : state];

/**
 * @param {CanvasRenderingContext2D} context
 * @param {State} state
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 */
export function paintMark(context, state, x, y, radius) {
  context.beginPath();
  context.fillStyle = context.strokeStyle = colourOf(state);
  context.lineWidth = radius < 2.5 ? 1.1 : 1.5;
  if (state === "served" || state === "unserved") {
    context.arc(x, y, radius, 0, 2 * Math.PI);
    // A ring is filled with the ground's colour, or a site under it would make it look solid.
    if (state === "unserved") context.fillStyle = palette.land;
    context.globalAlpha = radius > 5 ? 0.5 : 0.9;
    context.fill();
    context.globalAlpha = 1;
    if (state === "unserved" || radius > 5) context.stroke();
  } else if (state === "unreachable") {
    const arm = Math.max(2.5, 0.6 * radius + 1.6);
    context.moveTo(x - arm, y - arm);
    context.lineTo(x + arm, y + arm);
    context.moveTo(x + arm, y - arm);
    context.lineTo(x - arm, y + arm);
    context.lineWidth = radius < 2 ? 1.2 : 2;
    context.stroke();
  } else if (state === "idle") {
    context.moveTo(x, y - 1.2 * radius);
    context.lineTo(x + 1.1 * radius, y + 0.8 * radius);
    context.lineTo(x - 1.1 * radius, y + 0.8 * radius);
    context.fill();
  } else {
    if (state === "pinned") context.rect(x - 0.8 * radius, y - 0.8 * radius, 1.6 * radius, 1.6 * radius);
    else
      for (const [right, down] of [
        [0, -1],
        [1, 0],
        [0, 1],
        [-1, 0],
      ])
        context.lineTo(x + right * radius, y + down * radius);
    context.closePath();
    context.strokeStyle = palette.panel;
    context.lineWidth = radius < 4 ? 1.5 : 3;
    context.stroke();
    context.fill();
  }
}

/**
 * Those of some items that are in sight.
 * @param {Camera} camera
 * @param {Layer} layer
 * @param {number[]} [group]
 */
export function inSight(camera, { x, y }, group = []) {
  const [west, south, east, north] = camera.sight(LARGEST);
  return group.filter((at) => x[at] >= west && x[at] <= east && y[at] >= south && y[at] <= north);
}

/**
 * Draws a layer's items in some states, one over the other.
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Layer} layer
 * @param {State[]} states
 */
export function paintMarks(context, camera, layer, states) {
  const shown = states.map((state) => ({ state, group: inSight(camera, layer, layer.groups[state]) }));
  const total = shown.reduce((sum, { group }) => sum + group.length, 0);
  // The side of the square that each mark would have to itself.
  const room = Math.sqrt((camera.width * camera.height) / total);
  const largest = Math.min(LARGEST, Math.max(5, room / 1.6));
  const crowd = shown.filter(({ group }) => total > MANY_MARKS && group.length > HEAVY_MARKS);
  if (crowd.length > 0) stamp(context, camera, layer, crowd, total > 10 * MANY_MARKS);
  for (const entry of shown) {
    const { state, group } = entry;
    const isSite = state === "chosen" || state === "pinned";
    const least = isSite
      ? Math.min(7, Math.max(2.5, room / 14))
      : Math.min(state === "idle" ? 3.2 : 4, Math.max(1.5, room / 14));
    const heavy = crowd.includes(entry) ? group.filter((at) => layer.sizes[at] > 0.5) : group;
    for (const at of heavy === group || heavy.length <= HEAVY_MARKS ? heavy : []) {
      // Where all weigh about the same, the heaviest must not be much larger than usual.
      const growth = Math.min(largest - 0.7 * least, (0.6 * least) / layer.meanSize);
      const radius = layer.meanSize ? 0.7 * least + growth * layer.sizes[at] : least;
      paintMark(context, state, camera.left(layer.x[at]), camera.top(layer.y[at]), radius);
    }
  }
}

/** @type {{canvas: OffscreenCanvas, image: ImageData} | undefined} */
let scratch;

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Layer} layer
 * @param {{state: State, group: number[]}[]} crowd
 * @param {boolean} isDense
 */
function stamp(context, camera, { x, y }, crowd, isDense) {
  const [width, height] = [Math.ceil(camera.width), Math.ceil(camera.height)];
  if (scratch?.image.width !== width || scratch.image.height !== height) {
    scratch = { canvas: new OffscreenCanvas(width, height), image: new ImageData(width, height) };
  }
  const pixels = new Uint32Array(scratch.image.data.buffer).fill(0);
  for (const { state, group } of crowd) {
    const channels = [1, 3, 5].map((at) => parseInt(colourOf(state).slice(at, at + 2), 16));
    // In a crowd too dense for shapes, what is not served is the paler.
    const [packed] = new Uint32Array(Uint8Array.of(...channels, isDense && state === "unserved" ? 110 : 210).buffer);
    const shape = camera.isSideways ? Array.from({ length: 9 }, (_, row) => [0, row - 4]) : STAMPS[state];
    const steps = shape
      .slice(0, isDense && state === "served" && !camera.isSideways ? 1 : 9)
      .map(([right, down]) => down * width + right);
    for (const at of group) {
      const [left, top] = [Math.floor(camera.left(x[at])), Math.floor(camera.top(y[at]))];
      if (left < 1 || left >= width - 1) continue;
      for (const step of steps) pixels[top * width + left + step] = packed;
    }
  }
  scratch.canvas.getContext("2d")?.putImageData(scratch.image, 0, 0);
  context.drawImage(scratch.canvas, 0, 0);
}
