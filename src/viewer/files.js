// Files that are dropped or chosen. The server does all the reading; this only guesses settings.

import { Problem, call, create, upload } from "./api.js";
import { all, byId, notify, spell } from "./dom.js";
import { METRES_A_DEGREE } from "./shapes.js";

/**
 * @import {Settings, Side, Uploaded} from "./api.js"
 * @import {Item} from "./model.js"
 */

/** @type {[Settings, Side][]} What a file may hold, likeliest first. */
const GUESSES = [
  [{ shape: "disk" }, "points"],
  [{ shape: "interval", problem: "hitting" }, "ranges"],
  [{ shape: "interval", problem: "hitting", space: "time" }, "ranges"],
];

/** @param {unknown} items */
export const asFile = (items) => new Blob([JSON.stringify(items)]);

/**
 * @param {string} path
 * @param {File} file
 * @param {string} doing
 */
function send(path, file, doing) {
  notify(`${doing} ${file.name}…`, { progress: 0 });
  return upload(path, file, (share) => notify(`${doing} ${file.name}…`, { progress: share < 1 ? share : NaN }));
}

/**
 * A file is first read into a plane, where the server remarks on degrees.
 * @param {string} note
 */
const asksForGlobe = (note) => note.includes('"space": "lonlat"');

/** @param {Uploaded} uploaded */
function account({ written, skipped, columns, notes }) {
  const read = Object.entries(columns).map(([field, header]) => `${field} from “${header}”`).join(", ");
  const passedOver = skipped ? [`${spell(skipped)} bad rows were skipped`] : [];
  return [`Read ${spell(written)} rows: ${read}`, ...passedOver, ...notes].join("; ") + ".";
}

/**
 * Adds a file to an instance, and returns what there is to say.
 * @param {string} name
 * @param {Side} side
 * @param {File} file
 * @param {string} query
 */
export async function addFile(name, side, file, query) {
  return account(await send(`${name}/${side}?${query}`, file, "Uploading"));
}

/**
 * Fills a new instance, which is deleted again if that fails.
 * @param {string} wish
 * @param {Settings} settings
 * @param {(name: string) => Promise<unknown>} fill
 */
export async function build(wish, settings, fill) {
  const name = await create(wish, settings);
  try {
    await fill(name);
    return name;
  } catch (error) {
    await call("DELETE", name);
    throw error;
  }
}

/**
 * Makes an instance of one file: places are covered by disks around themselves, and intervals are
 * hit at their ends.
 * @param {File} file
 * @param {string} query
 * @returns {Promise<{name: string, message: string}>}
 */
export async function coverFile(file, query) {
  const wish = file.name.replace(/(\.\w+)?(\.gz)?$/i, "");
  const { settings, uploaded, items } = await examine(file, query);
  if (items.length === 0) throw new Error(`${file.name} has no rows that can be used.`);
  if (settings.shape === "interval") {
    const name = await build(wish, settings, async (name) => {
      await upload(`${name}/points`, asFile(items.map(({ id, hi }) => ({ id, x: hi }))));
      await upload(`${name}/ranges`, asFile(items));
    });
    return { name, message: `${account(uploaded)} These are the fewest ends that hit every interval.` };
  }
  const saysDegrees = uploaded.notes.some(asksForGlobe) || /lon|lng|geom|wkt/i.test(uploaded.columns.x);
  const onGlobe = saysDegrees && items.every(({ x, y }) => x >= -180 && x <= 360 && Math.abs(y) <= 90);
  const radius = tellingRadius(items, onGlobe ? METRES_A_DEGREE : 1);
  const name = await build(wish, { shape: "disk", space: onGlobe ? "lonlat" : "euclidean", radius }, async (name) => {
    await send(`${name}/points?${query}`, file, "Uploading");
    await send(`${name}/ranges?${query}`, file, "Covering");
  });
  const reach = onGlobe ? `${spell(radius / 1000)} km` : spell(radius);
  const notes = uploaded.notes.filter((note) => !asksForGlobe(note));
  return { name, message: `${account({ ...uploaded, notes })} Each place is also a possible site, with a radius of ${reach}: try another on the left.` };
}

/**
 * Has the server read a file into an instance that is thrown away, to learn what it holds.
 * @param {File} file
 * @param {string} query
 * @returns {Promise<{settings: Settings, uploaded: Uploaded, items: Item[]}>}
 */
async function examine(file, query) {
  /** @type {unknown} */
  let refusal;
  for (const [settings, side] of GUESSES) {
    const name = await create("reading-a-file", settings);
    try {
      const uploaded = await send(`${name}/${side}?${query}`, file, "Reading");
      return { settings, uploaded, items: (await call("GET", `${name}/${side}`)).items };
    } catch (error) {
      const [lacksColumns, hasTimes] = error instanceof Problem
        ? [error.code === "invalid_columns", error.message.includes("space time")]
        : [false, false];
      if (!lacksColumns && !hasTimes) throw error;
      refusal ??= error;
    } finally {
      await call("DELETE", name);
    }
  }
  throw refusal;
}

/**
 * A round radius at which some dozens of disks cover the bulk of the places.
 * @param {Item[]} places
 * @param {number} scale
 */
function tellingRadius(places, scale) {
  const spreads = [places.map(({ x }) => x), places.map(({ y }) => y)].map((values) => {
    const sorted = Float64Array.from(values).sort();
    return sorted[Math.ceil((sorted.length - 1) * 0.9)] - sorted[Math.floor((sorted.length - 1) * 0.1)];
  });
  const rough = (Math.max(...spreads) * scale) / Math.min(30, 1.5 * Math.sqrt(places.length)) || 1;
  return Number(rough.toPrecision(1));
}

/**
 * @param {() => boolean} hasInstance
 * @param {(file: File, target: Side | "new") => void} take
 */
export function listenForFiles(hasInstance, take) {
  const [overlay, chooser, zones] = [byId("drop"), byId("file", HTMLInputElement), all("[data-drop]")];
  /** @param {string | undefined} target */
  const asTarget = (target) => (hasInstance() && (target === "points" || target === "ranges") ? target : "new");
  let leaving = 0;
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    overlay.hidden = false;
    for (const zone of zones) {
      zone.hidden = asTarget(zone.dataset.drop) !== zone.dataset.drop;
      zone.classList.toggle("over", zone === event.target);
    }
    // Browsers repeat dragover while a file hovers, and are less dependable about dragleave.
    clearTimeout(leaving);
    leaving = setTimeout(() => (overlay.hidden = true), 600);
  });
  addEventListener("drop", (event) => {
    const file = event.dataTransfer?.files[0];
    overlay.hidden = true;
    if (!file) return;
    event.preventDefault();
    take(file, asTarget(zones.find((zone) => zone === event.target)?.dataset.drop));
  });
  for (const button of all("[data-choose]")) {
    button.onclick = () => {
      chooser.dataset.target = button.dataset.choose;
      chooser.click();
    };
  }
  chooser.onchange = () => {
    const file = chooser.files?.[0];
    if (file) take(file, asTarget(chooser.dataset.target));
    chooser.value = "";
  };
}
