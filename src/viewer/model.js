// A copy of one instance, kept current from the change feed.

import { Problem, call, follow } from "./api.js";

/** @import {Answer, Description, Side, Summary} from "./api.js" */

/**
 * An item as the server spells it, but with times as milliseconds.
 * @typedef {{id: string, x: number, y: number, lo: number, hi: number, x_min: number,
 *   y_min: number, x_max: number, y_max: number, radius: number, opens: string, cost?: number,
 *   pinned?: boolean}} Item
 */

const TIME_FIELDS = ["x", "lo", "hi"];

/** @param {number} milliseconds */
const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));

export class Model {
  /** @type {Record<Side, Map<string, Item>>} */
  items = { points: new Map(), ranges: new Map() };
  /** @type {Set<string>} */
  chosen = new Set();
  /** @type {Set<string>} */
  uncovered = new Set();
  /** @type {{item: Item, added: boolean, at: number}[]} The latest changes, to be shown fading. */
  flashes = [];
  /** Counts changes of the items, for whoever derives something from them. */
  edition = 0;
  /** @type {(error?: unknown) => void} */
  onChange = () => {};

  #closed = new AbortController();
  #itemsRevision = -1;
  #uncoveredRevision = -1;
  /** @type {Set<number>} The revisions whose items we wrote ourselves. */
  #own = new Set();
  #writing = 0;
  #catchingUp = false;

  /** @param {Description} description */
  constructor(description) {
    this.description = description;
    this.name = description.name;
    this.settings = description.settings;
    /** @type {Summary} */
    this.summary = description.summary;
    /** @type {Side} */
    this.candidates = this.settings.problem === "hitting" ? "points" : "ranges";
    /** @type {Side} */
    this.demands = this.settings.problem === "hitting" ? "ranges" : "points";
  }

  /** Loads everything, and goes on following in the background. */
  async open() {
    await this.#loadSolution();
    await this.#loadItems();
    await this.#loadUncovered();
    this.#follow().catch((error) => this.onChange(error));
  }

  close() {
    this.onChange = () => {};
    this.#closed.abort();
  }

  /**
   * Puts an item, or without fields deletes it.
   * @param {Side} side
   * @param {string} id
   * @param {Partial<Item>} [fields]
   */
  async write(side, id, fields) {
    // A batch, since a browser would resolve an id such as ".." in a path.
    const op = `${fields ? "put" : "delete"}_${side.slice(0, -1)}`;
    const spelled = this.#convertTimes({ ...fields }, (time) => new Date(time).toISOString());
    this.#writing++;
    try {
      /** @type {Answer} */
      const answer = await call("POST", `${this.name}/batch`, { ops: [{ ...spelled, op, id }] });
      this.#own.add(answer.revision);
      if (fields) this.items[side].set(id, /** @type {Item} */ ({ ...fields, id }));
      else this.items[side].delete(id);
      this.edition++;
      this.onChange();
    } finally {
      this.#writing--;
    }
  }

  async #follow() {
    const { signal } = this.#closed;
    for (let lost = false; !signal.aborted;) {
      try {
        if (lost) await this.#loadSolution();
        lost = false;
        for await (const answer of follow(this.description, this.summary.revision, signal)) {
          lost = !this.#apply(answer);
          if (lost) break;
        }
      } catch (error) {
        const refusal = error instanceof Problem ? error : undefined;
        if (refusal?.code === "history_gone") {
          const { uid } = await call("GET", this.name);
          if (uid !== this.description.uid) throw new Error(`${this.name} was replaced; reload the page.`, { cause: error });
          lost = true;
        } else if (refusal && refusal.status < 500) throw error;
      }
      await sleep(lost ? 50 : 1000);
    }
  }

  /**
   * Returns whether the answer listed its change.
   * @param {Answer} answer
   */
  #apply({ added, removed, ...summary }) {
    if (!added || !removed) return false;
    this.summary = summary;
    removed.forEach((id) => this.chosen.delete(id));
    added.forEach((id) => this.chosen.add(id));
    for (const id of [...added, ...removed]) {
      const item = this.items[this.candidates].get(id);
      if (item) this.flashes.push({ item, added: this.chosen.has(id), at: performance.now() });
    }
    this.flashes.splice(0, this.flashes.length - 400);
    this.#changed();
    return true;
  }

  #changed() {
    this.onChange();
    if (this.#catchingUp || this.#itemsRevision < 0) return;
    this.#catchingUp = true;
    this.#catchUp().catch((error) => this.onChange(error)).finally(() => (this.#catchingUp = false));
  }

  /** The feed names no items, so others' writes mean reading them again, at a pace that leaves the page idle. */
  async #catchUp() {
    while (Math.min(this.#itemsRevision, this.#uncoveredRevision) < this.summary.revision) {
      while (this.#writing > 0) await sleep(10);
      if (this.#closed.signal.aborted) return;
      const start = performance.now();
      while (this.#own.delete(this.#itemsRevision + 1)) this.#itemsRevision++;
      if (this.#itemsRevision < this.summary.revision) await this.#loadItems();
      await this.#loadUncovered();
      this.onChange();
      await sleep(50 + 3 * (performance.now() - start));
    }
  }

  async #loadSolution() {
    /** @type {Summary & {items: Item[]}} */
    const { items, ...summary } = await call("GET", `${this.name}/solution`);
    this.summary = summary;
    this.chosen = new Set(items.map((item) => item.id));
    this.#changed();
  }

  async #loadItems() {
    const [points, ranges] = await Promise.all(["points", "ranges"].map((side) => call("GET", `${this.name}/${side}`)));
    /** @param {Item[]} items */
    const byId = (items) => new Map(items.map((item) => [item.id, this.#convertTimes(item, Date.parse)]));
    this.items = { points: byId(points.items), ranges: byId(ranges.items) };
    this.#itemsRevision = Math.min(points.revision, ranges.revision);
    // A write of ours that these lists may have missed must be read like anyone's.
    this.#own.clear();
    this.edition++;
  }

  async #loadUncovered() {
    /** @type {{revision: number, items: Item[]}} */
    const { revision, items } = this.summary.feasible
      ? { revision: this.summary.revision, items: [] }
      : await call("GET", `${this.name}/uncovered`);
    this.uncovered = new Set(items.map((item) => item.id));
    this.#uncoveredRevision = revision;
  }

  /**
   * @param {any} item
   * @param {(time: any) => string | number} convert
   * @returns {Item}
   */
  #convertTimes(item, convert) {
    if (this.settings.space !== "time") return item;
    TIME_FIELDS.filter((field) => field in item).forEach((field) => (item[field] = convert(item[field])));
    return item;
  }
}
