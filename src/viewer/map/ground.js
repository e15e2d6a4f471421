// What lies under the items: land and borders on the globe, and elsewhere a grid. Also the scale bar.

import { METRES_IN, spell } from "../words.js";
import { overlap, roundUp } from "./camera.js";
import { boxOf, traceLine } from "./figure.js";
import { METRES_A_DEGREE, RADIAN, toLatitude, toMap, wrap } from "./globe.js";
import { FONT, palette } from "./palette.js";

/**
 * @import {Box, Camera} from "./camera.js"
 * @typedef {{line: Float64Array, box: Box}} Outline
 * @typedef {{land: Outline[], coasts: Outline[], borders: Outline[]}} World
 */

const LEAST_BAR_PIXELS = 64;
const DAY = 86_400_000;
const TIME_STEPS = [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400].map((it) => it * 1000);
/** The outlines are true to about a kilometre. Between these metres a pixel they fade, or towns would stand in the sea. */
const [FADED, SHARP] = [25, 110];

/** @type {World | undefined} */
let world;
/** @type {Promise<void> | undefined} */
let loading;

/** Fetches the outlines, once. */
export function loadWorld() {
  return (loading ??= (async () => {
    const packed = (await fetch("viewer/map/world.json.gz")).body;
    world = decode(await new Response(packed?.pipeThrough(new DecompressionStream("gzip"))).json());
  })());
}

/**
 * Reads TopoJSON: rings are lists of shared arcs, and an arc is a list of steps on a grid.
 * @param {any} topology
 * @returns {World}
 */
function decode({ transform: { scale, translate }, arcs, objects }) {
  /** @type {Float64Array[]} */
  const lines = arcs.map((/** @type {number[][]} */ steps) => {
    const line = new Float64Array(2 * steps.length);
    for (let at = 0, x = 0, y = 0; at < steps.length; at++) {
      x += steps[at][0];
      y += steps[at][1];
      const longitude = x * scale[0] + translate[0];
      line[2 * at] = at ? wrap(longitude, line[2 * at - 2]) : longitude;
      line[2 * at + 1] = toMap(y * scale[1] + translate[1]);
    }
    return line;
  });
  /** @param {any} object @returns {number[][]} */
  const ringsOf = ({ geometries }) =>
    geometries.flatMap((/** @type {any} */ it) => (it.type === "Polygon" ? it.arcs : (it.arcs?.flat() ?? [])));
  const uses = new Uint8Array(lines.length);
  for (const arc of ringsOf(objects.countries).flat()) uses[arc < 0 ? ~arc : arc]++;
  /** @param {Float64Array} line */
  const outline = (line) => ({ line, box: boxOf([line]) });
  return {
    land: ringsOf(objects.land).map((ring) => outline(join(ring, lines))),
    coasts: lines.filter((_, arc) => uses[arc] === 1).map(outline),
    borders: lines.filter((_, arc) => uses[arc] > 1).map(outline),
  };
}

/**
 * @param {number[]} ring Its arcs; the complement of a number stands for that arc backwards.
 * @param {Float64Array[]} lines
 */
function join(ring, lines) {
  /** @type {number[]} */
  const flat = [];
  for (const arc of ring) {
    const line = lines[arc < 0 ? ~arc : arc];
    for (let step = 0; step < line.length; step += 2) {
      const at = arc < 0 ? line.length - 2 - step : step;
      flat.push(wrap(line[at], flat.at(-2) ?? line[at]), line[at + 1]);
    }
  }
  // Antarctica's coast goes once round the globe, and is closed along the map's edge.
  const end = flat[flat.length - 2];
  if (Math.abs(end - flat[0]) > 180) flat.push(end, -180, flat[0], -180);
  return Float64Array.from(flat);
}

/** @param {Camera} camera */
const metresAPixel = (camera) => (METRES_A_DEGREE * Math.cos(toLatitude(camera.y) * RADIAN)) / camera.across;

/**
 * How strongly the outlines are drawn, from 0 to 1.
 * @param {Camera} camera
 */
export const sharpness = (camera) => Math.min(1, Math.max(0, (metresAPixel(camera) - FADED) / (SHARP - FADED)));

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 */
export function paintWorld(context, camera) {
  const [sight, strength] = [camera.sight(), world ? sharpness(camera) : 0];
  /** @param {Outline[]} outlines @param {() => void} [each] */
  const add = (outlines, each) => {
    context.beginPath();
    for (const { line, box } of outlines) {
      if ((box[2] - box[0] + box[3] - box[1]) * camera.across < 1.5) continue;
      for (let shift = 360 * Math.ceil((sight[0] - box[2]) / 360); overlap(box, sight, shift); shift += 360) {
        traceLine(context, camera, line, shift);
        each?.();
      }
    }
  };
  context.fillStyle = world && strength > 0 ? palette.sea : palette.land;
  context.fillRect(0, 0, camera.width, camera.height);
  if (!world || strength === 0) return;
  context.fillStyle = palette.land;
  add(world.land);
  context.fill("evenodd");
  context.lineWidth = 0.8;
  for (const [outlines, colour] of /** @type {const} */ ([
    [world.coasts, palette.coast],
    [world.borders, palette.border],
  ])) {
    context.strokeStyle = colour;
    add(outlines, () => {
      context.stroke();
      context.beginPath();
    });
  }
  context.globalAlpha = 1 - strength;
  context.fillRect(0, 0, camera.width, camera.height);
  context.globalAlpha = 1;
}

/**
 * A round length, and the pixels that it takes in the middle of the map.
 * @param {Camera} camera
 * @param {string} [preferred] The user's unit.
 */
export function scaleBar(camera, preferred) {
  const metres = LEAST_BAR_PIXELS * metresAPixel(camera);
  const unit = preferred === "mi" ? "mi" : metres > 500 ? "km" : "m";
  const round = roundUp(metres / METRES_IN[unit]);
  return { label: `${spell(round)} ${unit}`, pixels: (LEAST_BAR_PIXELS * round * METRES_IN[unit]) / metres };
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {boolean} isTime
 */
export function paintGrid(context, camera, isTime) {
  const { width, height } = camera;
  const [west, , east, north] = camera.sight();
  context.font = `11px ${FONT}`;
  /** @param {Box} line @param {string} label @param {number} x @param {number} y */
  const rule = (line, label, x, y) => {
    context.fillStyle = palette.grid;
    context.fillRect(...line);
    context.fillStyle = palette.quiet;
    context.fillText(label, x, y);
  };
  for (const [x, label] of ticks(west, east, (isTime ? 130 : 90) / camera.across, isTime)) {
    rule([Math.round(camera.left(x)), 0, 1, height], label, camera.left(x) + 5, height - 8);
  }
  for (const [y, label] of camera.isSideways ? [] : ticks(camera.at(0, height - 24).y, north, 90 / camera.up, false)) {
    rule([0, Math.round(camera.top(y)), width, 1], label, 6, camera.top(y) - 5);
  }
}

/**
 * Round values from `low` to `high`, at least `least` apart, with their labels.
 * @param {number} low
 * @param {number} high
 * @param {number} least
 * @param {boolean} isTime
 * @returns {[number, string][]}
 */
function ticks(low, high, least, isTime) {
  const step = isTime ? (TIME_STEPS.find((it) => it >= least) ?? roundUp(least / DAY) * DAY) : roundUp(least);
  const values = Array.from({ length: 60 }, (_, nth) => (Math.ceil(low / step) + nth) * step);
  /** @param {number} value */
  const label = (value) =>
    isTime
      ? (new Date(value).toJSON() ?? "").slice(0, step >= DAY ? 10 : step >= 60_000 ? 16 : 19).replace("T", " ")
      : `${Number(value.toPrecision(14))}`;
  return values.filter((value) => value <= high).map((value) => [value, label(value)]);
}
