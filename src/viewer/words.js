// How numbers, lengths and the two sides of an instance are put into words.

/** @import {Settings} from "./api.js" */

/** @type {Record<string, number>} */
export const METRES_IN = { km: 1000, mi: 1609.344, m: 1 };

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const FRACTION = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });
const BRIEF = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** @param {number} number */
export const spell = (number) => (Math.abs(number) >= 1e5 ? WHOLE : FRACTION).format(number);

/** @param {number} number 1.23M, for narrow places. */
export const brief = (number) => BRIEF.format(number);

/**
 * A share in per cent. It says 0 and 100 only where that is exact.
 * @param {number} part
 * @param {number} whole
 * @param {(tenths: number) => number} [round] A bound must be rounded outwards to stay true.
 */
export function percent(part, whole, round = Math.round) {
  if (part <= 0) return "0%";
  if (part >= whole * (1 - 1e-12)) return "100%";
  const tenths = round((1000 * part) / whole);
  if (tenths === 0) return "under 0.1%";
  return tenths === 1000 && round !== Math.ceil ? "over 99.9%" : `${tenths / 10}%`;
}

/**
 * "1 site", "2 sites".
 * @param {number} number
 * @param {string} noun
 */
export const count = (number, noun) => `${spell(number)} ${noun}${number === 1 ? "" : "s"}`;

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/**
 * What demands and candidates are called. Where sites are being chosen, they are places and sites.
 * @param {Settings} settings
 */
export function nounsOf({ shape, problem, space }) {
  const range = shape === "table" ? "range" : shape;
  if (problem === "hitting") return { demand: range, candidate: space === "time" ? "moment" : "point" };
  if (["disk", "polygon", "table"].includes(shape)) return { demand: "place", candidate: "site" };
  return { demand: "point", candidate: range };
}

/**
 * A distance: in metres on the globe, and elsewhere in the unit of the user's own numbers.
 * @param {number} distance
 * @param {Settings} settings
 * @param {string} [unit] The one that the user prefers.
 */
export function length(distance, { space, shape }, unit = "km") {
  if (space !== "lonlat" || shape === "table") return spell(Number(distance.toPrecision(5)));
  const fitting = unit === "mi" ? "mi" : distance < 1000 ? "m" : "km";
  return `${spell(Number((distance / METRES_IN[fitting]).toPrecision(4)))} ${fitting}`;
}
