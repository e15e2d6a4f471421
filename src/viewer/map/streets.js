// Street tiles. Asking for them tells their server where the data is, so they are off unless the
// operator has named a server, or the user agrees.

import { agrees } from "../dom.js";

/**
 * @import {Camera} from "./camera.js"
 * @typedef {{url: string, host: string, credit: string, credit_url: string | null, on: boolean}} Source
 */

const TILE_PIXELS = 256;
const DEEPEST_ZOOM = 19;
const MOST_KEPT = 400;
/** A tile that has not come is stood in for by a part of one up to so many levels above it. */
const MOST_LEVELS_UP = 4;

export class Streets {
  /** @type {Source | null} Null where the operator forbids tiles. */
  source = null;
  isOn = false;
  /** Whether a tile that is in sight could not be had. */
  hasFailed = false;
  #isAllowed = false;
  /** @type {Map<string, HTMLImageElement>} */
  #tiles = new Map();

  /** @param {() => void} onArrival */
  constructor(onArrival) {
    this.onArrival = onArrival;
  }

  async configure() {
    this.source = await (await fetch("viewer/map/tiles.json")).json();
    this.isOn = this.#isAllowed = this.source?.on ?? false;
  }

  async toggle() {
    const detail =
      `The pictures come from ${this.source?.host}, which can then see what part of the world you are ` +
      "looking at. Your files are not sent there.";
    this.#isAllowed ||= await agrees("Show streets?", detail, "Show streets");
    this.isOn = this.#isAllowed && !this.isOn;
    this.#tiles.clear();
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Camera} camera
   * @param {boolean} fetches Not while the view moves, or every level on the way would be asked for.
   */
  paint(context, camera, fetches) {
    const zoom = Math.max(0, Math.min(DEEPEST_ZOOM, Math.round(Math.log2((360 * camera.across) / TILE_PIXELS))));
    const [count, [west, south, east, north]] = [2 ** zoom, camera.sight()];
    const side = 360 / count;
    this.hasFailed = false;
    for (let row = Math.max(0, Math.floor((180 - north) / side)); row < count && 180 - row * side > south; row++) {
      for (let column = Math.floor((west + 180) / side); column * side - 180 < east; column++) {
        const [left, right] = [column, column + 1].map((it) => Math.round(camera.left(it * side - 180)));
        const [top, bottom] = [row, row + 1].map((it) => Math.round(camera.top(180 - it * side)));
        const x = ((column % count) + count) % count;
        for (let up = 0; up <= Math.min(zoom, MOST_LEVELS_UP); up++) {
          const tile = this.#tile(zoom - up, x >> up, row >> up, fetches && up === 0);
          this.hasFailed ||= up === 0 && Boolean(tile?.complete) && !tile?.naturalWidth;
          if (!tile?.complete || !tile.naturalWidth) continue;
          const [parts, part] = [2 ** up, tile.naturalWidth / 2 ** up];
          context.drawImage(
            tile,
            (x % parts) * part,
            (row % parts) * part,
            part,
            part,
            left,
            top,
            right - left,
            bottom - top,
          );
          break;
        }
      }
    }
  }

  /**
   * @param {number} zoom
   * @param {number} x
   * @param {number} y
   * @param {boolean} fetches
   */
  #tile(zoom, x, y, fetches) {
    const src = this.source?.url.replaceAll("{z}", `${zoom}`).replaceAll("{x}", `${x}`).replaceAll("{y}", `${y}`) ?? "";
    let tile = this.#tiles.get(src);
    if (!tile && fetches) tile = Object.assign(new Image(), { onload: this.onArrival, onerror: this.onArrival, src });
    if (!tile) return undefined;
    // A map keeps its keys in the order of insertion, so the first is the one longest unused.
    this.#tiles.delete(src);
    this.#tiles.set(src, tile);
    if (this.#tiles.size > MOST_KEPT) this.#tiles.delete(this.#tiles.keys().next().value ?? "");
    return tile;
  }
}
