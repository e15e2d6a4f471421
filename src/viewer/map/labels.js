// Names beside marks: those of the chosen candidates first, then of the heaviest demands, as far as there is room.

import { overlap } from "./camera.js";
import { inSight } from "./marks.js";
import { FONT, palette } from "./palette.js";

/**
 * @import {Side} from "../api.js"
 * @import {Names} from "../names.js"
 * @import {Box, Camera} from "./camera.js"
 * @import {Scene, State} from "./scene.js"
 */

/** The square pixels of the canvas for each name, so that names never bury the data. */
const ROOM = 20_000;
/** So many items of one kind try for a place. */
const MOST_TRIES = 250;
/** Items that are all alike are named only once there are so few in sight. */
const FEW = 60;
const MOST_LETTERS = 26;
/** Names keep clear of so many marks. */
const MOST_AVOIDED = 20_000;
const CELL = 4;

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Scene} scene
 * @param {Names} names
 */
export function paintLabels(context, camera, { model, layers, kind }, names) {
  /** @param {Side} side @param {State[]} states */
  const shown = (side, states) => states.flatMap((state) => inSight(camera, layers[side], layers[side].groups[state]));
  const [candidates, demands] = [layers[model.candidates], layers[model.demands]];
  const chosen = shown(model.candidates, ["pinned", "chosen"]);
  /** @type {Box[]} */
  const taken = chosen.slice(0, MOST_TRIES).map((at) => {
    const [left, top] = [camera.left(candidates.x[at]), camera.top(candidates.y[at])];
    return [left - 5, top - 5, left + 5, top + 5];
  });
  /** @type {Set<string>} A place that is also a site is named once. */
  const written = new Set();
  const places = shown(model.demands, ["unreachable", "unserved", "served"]);
  const clutter = new Clutter(camera);
  for (const at of places.slice(0, MOST_AVOIDED)) clutter.add(camera.left(demands.x[at]), camera.top(demands.y[at]));
  let room = (camera.width * camera.height) / ROOM + 4;

  /** @param {Side} side @param {number[]} group @param {string} font @param {string} colour @param {number} mayHide Marks. */
  const write = (side, group, font, colour, mayHide) => {
    const { items, x, y, sizes } = layers[side];
    Object.assign(context, {
      font: `${font} ${FONT}`,
      fillStyle: colour,
      strokeStyle: palette.land,
      lineWidth: 3,
      lineJoin: "round",
    });
    for (const at of group.slice(0, MOST_TRIES)) {
      const name = names.given(side, items[at]);
      if (room < 1) return;
      if (!name || written.has(`${name} ${x[at]}`)) continue;
      const text = name.length > MOST_LETTERS ? `${name.slice(0, MOST_LETTERS - 1)}…` : name;
      const gap = 7 + 9 * sizes[at];
      const boxes = freeBoxes(
        camera,
        taken,
        [camera.left(x[at]), camera.top(y[at])],
        context.measureText(text).width,
        gap,
      );
      const [box] = boxes.sort((a, b) => clutter.under(a) - clutter.under(b));
      if (!box || clutter.under(box) > mayHide) continue;
      context.strokeText(text, box[0] + 2, box[3] - 4);
      context.fillText(text, box[0] + 2, box[3] - 4);
      taken.push(box);
      written.add(`${name} ${x[at]}`);
      room--;
    }
  };

  if (chosen.length > 4 * MOST_TRIES) return;
  const loadOf = (/** @type {number} */ at) => model.chosen.get(candidates.items[at].id)?.weight ?? 0;
  write(
    model.candidates,
    chosen.sort((a, b) => loadOf(b) - loadOf(a)),
    "600 11.5px",
    palette.text,
    chosen.length <= FEW / 3 ? Infinity : 3,
  );
  const areNamed = model.isWeighted && names.column(model.demands) && places.length < MOST_AVOIDED;
  if (places.length <= FEW || (areNamed && kind !== "line")) {
    room = Math.min(room, places.length <= FEW ? FEW : room / 2);
    write(
      model.demands,
      places.sort((a, b) => demands.sizes[b] - demands.sizes[a]),
      "11px",
      palette.quiet,
      0,
    );
  }
  const idle = shown(model.candidates, ["idle"]);
  if (idle.length + places.length <= FEW) write(model.candidates, idle, "italic 11px", palette.quiet, 0);
}

/**
 * The boxes around a mark that are on the canvas and free of other names.
 * @param {Camera} camera
 * @param {Box[]} taken
 * @param {[number, number]} pixel
 * @param {number} width Of the text.
 * @param {number} gap
 */
function freeBoxes(camera, taken, [left, top], width, gap) {
  const [after, before, middle] = [left + gap, left - gap - width - 4, left - width / 2 - 2];
  const [above, below] = [top - gap - 15, top + gap];
  const corners = [
    [after, top - 8],
    [before, top - 8],
    [middle, above],
    [middle, below],
  ].concat([
    [after - 4, above + 3],
    [before + 4, above + 3],
    [after - 4, below - 3],
    [before + 4, below - 3],
  ]);
  return corners
    .map(([x, y]) => /** @type {Box} */ ([x, y, x + width + 4, y + 15]))
    .filter((box) => {
      const fits = box[0] >= 0 && box[1] >= 0 && box[2] <= camera.width && box[3] <= camera.height;
      return fits && !taken.some((other) => overlap(box, other));
    });
}

/** Counts the marks in each small cell of the canvas. */
class Clutter {
  /** @param {Camera} camera */
  constructor({ width, height }) {
    this.columns = Math.ceil(width / CELL) + 1;
    this.counts = new Uint16Array(this.columns * (Math.ceil(height / CELL) + 1));
  }

  /**
   * @param {number} left
   * @param {number} top
   */
  add(left, top) {
    if (left >= 0 && left < this.columns * CELL)
      this.counts[Math.floor(top / CELL) * this.columns + Math.floor(left / CELL)]++;
  }

  /** @param {Box} box */
  under([left, top, right, bottom]) {
    let count = 0;
    for (let row = Math.floor(top / CELL); row * CELL < bottom; row++) {
      for (let column = Math.floor(left / CELL); column * CELL < right; column++)
        count += this.counts[row * this.columns + column];
    }
    return count;
  }
}
