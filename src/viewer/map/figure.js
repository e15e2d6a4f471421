// The outline of a range, in the coordinates of the drawing, and how to trace it.

import { METRES_A_DEGREE, RADIAN, capRings, project, toMap, wrap } from "./globe.js";

/**
 * @import {Settings} from "../api.js"
 * @import {Item} from "../model.js"
 * @import {Box, Camera} from "./camera.js"
 * @typedef {{box: Box, isRound?: boolean, rings?: Float64Array[]}} Figure Without rings it fills its box.
 */

/** A disk on the globe passes for a circle while it spans fewer degrees of longitude than this. */
const ROUND_DEGREES = 4;

/**
 * @param {Item} range Of any shape in the plane, or on the globe.
 * @param {Settings} settings
 * @param {number} meridian
 * @returns {Figure}
 */
export function figureOf(range, { shape, space, side = 1, radius: usual = 0, opens: usualOpening }, meridian) {
  const { x, y, radius = usual, opens = usualOpening } = range;
  if (shape === "rectangle") return { box: [range.x_min, range.y_min, range.x_max, range.y_max] };
  if (shape === "square") return { box: [x - side / 2, y - side / 2, x + side / 2, y + side / 2] };
  if (shape === "quadrant") {
    const [toNorth, toEast] = [opens[0] === "n", opens[1] === "e"];
    return { box: [toEast ? x : -Infinity, toNorth ? y : -Infinity, toEast ? Infinity : x, toNorth ? Infinity : y] };
  }
  if (shape === "polygon") {
    const { type, coordinates } = range.geometry;
    /** @type {number[][][]} */
    const rings = type === "Polygon" ? coordinates : coordinates.flat();
    if (space !== "lonlat") return ofRings(rings.map((ring) => Float64Array.from(ring.flatMap(([x, y]) => [x, y]))));
    return ofRings(
      rings.map((ring) => {
        // A ring that spans the world starts at its edge, where the nearest turn may be the wrong one.
        const flat = project(ring, ring[0][0]);
        const [west, , east] = boxOf([flat]);
        const shift = wrap((west + east) / 2, meridian) - (west + east) / 2;
        return flat.map((value, at) => (at % 2 ? value : value + shift));
      }),
    );
  }
  if (space !== "lonlat") return { box: [x - radius, y - radius, x + radius, y + radius], isRound: true };
  const [longitude, up] = [wrap(x, meridian), radius / METRES_A_DEGREE];
  const across = up / Math.cos(y * RADIAN);
  if (across > ROUND_DEGREES) return ofRings(capRings(longitude, y, radius));
  return { box: [longitude - across, toMap(y - up), longitude + across, toMap(y + up)], isRound: true };
}

/** @param {Float64Array[]} rings */
const ofRings = (rings) => ({ box: boxOf(rings), rings });

/**
 * @param {Float64Array[]} rings
 * @returns {Box}
 */
export function boxOf(rings) {
  let [west, south, east, north] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const ring of rings) {
    for (let at = 0; at < ring.length; at += 2) {
      west = Math.min(west, ring[at]);
      east = Math.max(east, ring[at]);
      south = Math.min(south, ring[at + 1]);
      north = Math.max(north, ring[at + 1]);
    }
  }
  return [west, south, east, north];
}

/**
 * Whether a figure holds a position, as near as a pointer can tell.
 * @param {Figure} figure
 * @param {number} x
 * @param {number} y
 */
export function holds({ box: [west, south, east, north], isRound, rings }, x, y) {
  if (x < west || x > east || y < south || y > north) return false;
  if (isRound) return Math.hypot((x - west) / (east - west) - 0.5, (y - south) / (north - south) - 0.5) <= 0.5;
  let isInside = !rings;
  for (const ring of rings ?? []) {
    for (let at = 0, last = ring.length - 2; at < ring.length; last = at, at += 2) {
      if (ring[at + 1] > y === ring[last + 1] > y) continue;
      const crossing = ring[at] + ((y - ring[at + 1]) / (ring[last + 1] - ring[at + 1])) * (ring[last] - ring[at]);
      if (x < crossing) isInside = !isInside;
    }
  }
  return isInside;
}

/**
 * Starts a path around a figure.
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Figure} figure
 * @param {number} [shift] To the east.
 */
export function trace(context, camera, { box, isRound, rings }, shift = 0) {
  const [left, right] = [camera.left(box[0] + shift), camera.left(box[2] + shift)];
  const [top, bottom] = [camera.top(box[3]), camera.top(box[1])];
  context.beginPath();
  if (rings) {
    for (const ring of rings) {
      traceLine(context, camera, ring, shift);
      context.closePath();
    }
  } else if (isRound) {
    context.ellipse((left + right) / 2, (top + bottom) / 2, (right - left) / 2, (bottom - top) / 2, 0, 0, 2 * Math.PI);
  } else {
    const [x, y] = [Math.max(left, -9), Math.max(top, -9)];
    const [width, height] = [Math.min(right, camera.width + 9) - x, Math.min(bottom, camera.height + 9) - y];
    context.rect(x, y, Math.max(1, width), Math.max(1, height));
  }
}

/**
 * Adds a line to the path, without the corners that cannot be seen: those within a pixel of the
 * last one, and those inside a stretch that stays beyond one edge of the canvas.
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Float64Array} line
 * @param {number} shift
 */
export function traceLine(context, camera, line, shift) {
  const { width, height, across, up } = camera;
  const [originLeft, originTop] = [camera.left(line[0] + shift), camera.top(line[1])];
  let [lastLeft, lastTop, lastBeyond, isHeldBack] = [originLeft, originTop, 0, false];
  context.moveTo(lastLeft, lastTop);
  for (let at = 2; at < line.length; at += 2) {
    const left = originLeft + (line[at] - line[0]) * across;
    const top = originTop - (line[at + 1] - line[1]) * up;
    if (Math.abs(left - lastLeft) + Math.abs(top - lastTop) < 1.5 && at + 2 < line.length) continue;
    const beyond = (left < -9 ? 1 : left > width + 9 ? 2 : 0) | (top < -9 ? 4 : top > height + 9 ? 8 : 0);
    if (beyond & lastBeyond) {
      lastBeyond &= beyond;
      isHeldBack = true;
    } else {
      if (isHeldBack) context.lineTo(lastLeft, lastTop);
      context.lineTo(left, top);
      [lastBeyond, isHeldBack] = [beyond, false];
    }
    lastLeft = left;
    lastTop = top;
  }
  if (isHeldBack) context.lineTo(lastLeft, lastTop);
}
