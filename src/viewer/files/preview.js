// What a file holds. The server does all the reading; this only tries the likely settings in turn.

import { sendFile } from "../api.js";

/**
 * @import {Report, Settings, Side} from "../api.js"
 * @import {Box} from "../map/camera.js"
 * @typedef {Side | "links"} Role
 * @typedef {Report & {headers: string[], rows: string[][], extent: Box | null,
 *   refusal: {code: string, detail: string} | null}} Preview
 * @typedef {{kind: "places" | "polygons" | "spans" | "unknown", space: string, preview: Preview}} Content
 */

/**
 * @param {Blob} file
 * @param {Role} role
 * @param {Settings} settings
 * @param {Record<string, string>} parameters Those of an upload.
 * @returns {Promise<Preview>}
 */
export function preview(file, role, settings, parameters) {
  return sendFile(
    `v1/preview/${role}?${new URLSearchParams({ ...parameters, settings: JSON.stringify(settings) })}`,
    file,
  );
}

/**
 * @param {File} file
 * @param {Record<string, string>} parameters
 * @returns {Promise<Content>}
 */
export async function recognise(file, parameters) {
  // Copied once: if a column that is chosen meanwhile reached only the later tries, one of those would win.
  const asGiven = { ...parameters, skip_invalid: "true" };
  /** @param {Side} side @param {Settings} settings */
  const read = (side, settings) => preview(file, side, settings, asGiven);
  /** @param {Preview} it */
  const fits = (it) => !it.refusal && it.written > it.skipped;

  const first = await read("points", { shape: "disk", space: "lonlat" });
  if (fits(first)) return { kind: "places", space: looksPlanar(first) ? "euclidean" : "lonlat", preview: first };
  // In the plane these would be read without a complaint, and be wrong.
  if (first.refusal?.detail.includes("swapped")) return { kind: "places", space: "lonlat", preview: first };
  /** @type {[Content["kind"], Side, Settings & {space: string}][]} */
  const others = [
    ["polygons", "ranges", { shape: "polygon", space: "lonlat" }],
    ["polygons", "ranges", { shape: "polygon", space: "euclidean" }],
    ["places", "points", { shape: "disk", space: "euclidean" }],
    ["spans", "ranges", { shape: "interval", space: "euclidean" }],
    ["spans", "ranges", { shape: "interval", space: "time" }],
  ];
  for (const [kind, side, settings] of first.headers.length > 0 ? others : []) {
    const attempt = await read(side, settings);
    if (fits(attempt)) return { kind, space: settings.space, preview: attempt };
  }
  return { kind: "unknown", space: "lonlat", preview: first };
}

/**
 * Columns that are called only x and y, and could be degrees, usually are. They are not if they
 * hold whole numbers, or start at 0, 0, which on the globe is at sea.
 * @param {Preview} preview
 */
function looksPlanar({ columns, extent }) {
  if (!extent || !/^x$/i.test(columns.x)) return false;
  const [west, south, east, north] = extent;
  const startsAtOrigin = Math.abs(west) <= (east - west) / 10 && Math.abs(south) <= (north - south) / 10;
  return startsAtOrigin || extent.every(Number.isInteger);
}
