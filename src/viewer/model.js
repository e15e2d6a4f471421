// A copy of one instance, kept current from the change feed.
//
// The feed only says that something has changed. The solution is then read again, and the items
// too unless the write was our own. Both happen at a pace that leaves the page mostly idle.

import { Problem, call, follow, readList } from "./api.js";
import { sleep } from "./dom.js";
import { recall } from "./preferences.js";
import { nounsOf } from "./words.js";

/**
 * @import {Description, Side} from "./api.js"
 * @typedef {{id: string, cost?: number, pinned?: boolean, weight?: number,
 *   properties?: Record<string, unknown>, [field: string]: any}} Item As the server spells it.
 * @typedef {{side: Side, id: string}} Reference
 * @typedef {{served_by: string, distance?: number | null, servers?: string[]}} Service
 * @typedef {{count: number, weight: number}} Amount
 * @typedef {"served" | "unserved" | "unreachable"} DemandState
 * @typedef {"idle" | "chosen" | "pinned"} CandidateState
 */

/** @type {Side[]} */
export const SIDES = ["points", "ranges"];

/** Reading all items again takes at most one part in so many of the time. */
const ITEM_PACE = 6;
const POLL_MILLISECONDS = 2000;

export class Model {
  /** @type {Record<Side, Map<string, Item>>} */
  items = { points: new Map(), ranges: new Map() };
  /** Counts the changes of each side, for whoever derives something from it. */
  editions = { points: 0, ranges: 0 };
  /** @type {Map<string, Amount>} The chosen candidates, and what each is nearest to. */
  chosen = new Map();
  /** @type {Map<string, Service>} The demands that a chosen candidate reaches. */
  services = new Map();
  /** @type {Set<string>} */
  uncovered = new Set();
  /** @type {Record<DemandState | "all", Amount>} */
  tally = emptyTally();
  /** Whether the demands' weights differ from the default. */
  isWeighted = false;
  /** Counts the changes of the five above. */
  outcome = 0;
  /** Whether the feed has broken off, so that what we hold may be out of date. */
  isCutOff = false;
  /** @type {(error?: unknown) => void} */
  onChange = () => {};

  #closed = new AbortController();
  /** The newest revision that we know of, and those at which the solution and the items were read. */
  #revisions = { latest: -1, solution: -1, items: -1 };
  /** @type {Set<number>} The revisions whose changes of items we have applied ourselves. */
  #own = new Set();
  /** Hashes of the lists, by which a revision that changed no item is known. */
  #hashes = { points: NaN, ranges: NaN };
  #writing = 0;
  #isCatchingUp = false;
  #itemsDueAt = 0;

  /** @param {Description} description */
  constructor(description) {
    this.description = description;
    this.name = description.name;
    this.summary = description.summary;
    this.preferences = recall(description.uid);
    this.nouns = nounsOf(description.settings);
    /** @type {Side} */
    this.candidates = this.settings.problem === "hitting" ? "points" : "ranges";
    /** @type {Side} */
    this.demands = this.settings.problem === "hitting" ? "ranges" : "points";
    /** Whether the server places the candidates. */
    this.isAnywhere = this.settings.candidates === "anywhere";
    /** Whether it takes costs, pins, weights and goals. */
    this.hasTerms = this.settings.engine === "repair";
  }

  get settings() {
    return this.description.settings;
  }

  get signal() {
    return this.#closed.signal;
  }

  /** Loads everything, and goes on following in the background. */
  async open() {
    await this.#loadItems();
    await this.#loadSolution();
    this.#hear(this.summary.revision);
    this.#follow().catch((error) => this.onChange(error));
    this.#poll();
  }

  close() {
    this.onChange = () => {};
    this.#closed.abort();
  }

  /**
   * @param {Side} side
   * @param {Item} item
   * @returns {DemandState | CandidateState}
   */
  stateOf(side, { id, pinned }) {
    if (side === this.candidates) return pinned ? "pinned" : this.chosen.has(id) ? "chosen" : "idle";
    return this.uncovered.has(id) ? "unreachable" : this.services.has(id) ? "served" : "unserved";
  }

  /**
   * Puts an item, or with none deletes it.
   * @param {Reference} reference
   * @param {Item | undefined} item
   * @param {object[]} [links] More ops for the same write.
   */
  async write({ side, id }, item, links = []) {
    // A batch, since a browser would resolve an id such as ".." in a path.
    const op = `${item ? "put" : "delete"}_${side.slice(0, -1)}`;
    await this.#asOwnWrite(async () => {
      const { revision } = await call("POST", `${this.name}/batch`, { ops: [{ ...item, op, id }, ...links] });
      if (item) this.items[side].set(id, item);
      else this.items[side].delete(id);
      this.editions[side]++;
      this.#hashes[side] = NaN;
      this.#own.add(revision);
      return revision;
    });
  }

  /** @param {Partial<Description["settings"]>} settings */
  async configure(settings) {
    await this.#asOwnWrite(async () => (await call("PATCH", this.name, settings)).revision);
  }

  /** @param {() => Promise<number>} write Resolves to its revision. */
  async #asOwnWrite(write) {
    this.#writing++;
    try {
      this.#itemsDueAt = 0;
      this.#hear(await write());
    } finally {
      this.#writing--;
    }
  }

  /** Resolves once the solution is that of a revision, by default the newest that is known. */
  async reach(revision = this.#revisions.latest) {
    this.#hear(revision);
    while (this.#isCatchingUp && this.#revisions.solution < revision) await sleep(20);
  }

  async #follow() {
    while (!this.signal.aborted) {
      try {
        for await (const revision of follow(this.description, this.#revisions.latest, this.signal))
          this.#hear(revision);
      } catch (error) {
        const refusal = error instanceof Problem ? error : undefined;
        if (refusal?.code === "history_gone") this.#hear((await this.#describe()).summary.revision);
        else if (refusal && refusal.status < 500) throw error;
        else if (!this.isCutOff) {
          this.isCutOff = true;
          this.onChange();
        }
      }
      await sleep(1000);
      this.#hear(this.#revisions.latest);
    }
  }

  /** The feed does not say when the server is back, or has stopped improving. */
  async #poll() {
    while (!this.signal.aborted) {
      await sleep(POLL_MILLISECONDS);
      if (!this.isCutOff && !this.description.improving) continue;
      const description = await this.#describe().catch(() => undefined);
      if (!description || (description.improving && !this.isCutOff)) continue;
      [this.isCutOff, this.description.improving] = [false, description.improving];
      this.onChange();
    }
  }

  /** @param {number} revision */
  #hear(revision) {
    this.#revisions.latest = Math.max(this.#revisions.latest, revision);
    if (this.#isCatchingUp) return;
    this.#isCatchingUp = true;
    this.#catchUp()
      .catch((error) => this.onChange(error))
      .finally(() => (this.#isCatchingUp = false));
  }

  async #catchUp() {
    const revisions = this.#revisions;
    while (Math.min(revisions.solution, revisions.items) < revisions.latest && !this.signal.aborted) {
      while (this.#writing > 0) await sleep(10);
      while (this.#own.delete(revisions.items + 1)) revisions.items++;
      const readsItems = revisions.items < revisions.latest && performance.now() >= this.#itemsDueAt;
      const haveChanged = readsItems && (await this.#loadItems());
      const start = performance.now();
      if (haveChanged || revisions.solution < revisions.latest) {
        await this.#loadSolution();
        this.onChange();
      }
      await sleep(30 + (performance.now() - start) / 2);
    }
  }

  /** @returns {Promise<Description>} */
  async #describe() {
    const description = await call("GET", this.name, undefined, this.signal);
    if (description.uid !== this.description.uid) throw new Error(`${this.name} was replaced; reload the page.`);
    return description;
  }

  /** Returns whether any has changed. */
  async #loadItems() {
    const start = performance.now();
    const sides = this.isAnywhere ? [this.demands] : SIDES;
    const lists = await Promise.all(
      sides.map(async (side) => {
        const list = { side, items: new Map(), hash: 0, revision: 0 };
        list.revision = await readList(
          `${this.name}/${side}`,
          (item, text) => {
            list.items.set(item.id, item);
            list.hash = extendHash(list.hash, text);
          },
          this.signal,
        );
        return list;
      }),
    );
    const changed = lists.filter(({ side, hash }) => hash !== this.#hashes[side]);
    for (const { side, items, hash } of changed) {
      this.items[side] = items;
      this.#hashes[side] = hash;
      this.editions[side]++;
    }
    this.#revisions.items = Math.min(...lists.map(({ revision }) => revision));
    // A write of ours that these lists may have missed must be read like anyone's.
    this.#own.clear();
    this.#itemsDueAt = start + ITEM_PACE * (performance.now() - start);
    return changed.length > 0;
  }

  async #loadSolution() {
    const description = await this.#describe();
    /** @type {[Map<string, Item>, Map<string, Service>, Set<string>]} */
    const [solution, services, uncovered] = [new Map(), new Map(), new Set()];
    const revisions = await Promise.all([
      readList(`${this.name}/solution`, (item) => solution.set(item.id, item), this.signal),
      readList(
        `${this.name}/assignment`,
        (item) => item.served_by !== null && services.set(item.id, item),
        this.signal,
      ),
      readList(`${this.name}/uncovered`, (item) => uncovered.add(item.id), this.signal),
    ]);
    Object.assign(this, { description, summary: description.summary, services, uncovered });
    // Lists of a later revision than the description make us read all of them again.
    this.#revisions.solution = description.summary.revision;
    this.#revisions.latest = Math.max(this.#revisions.latest, ...revisions);
    if (this.isAnywhere) {
      solution.forEach((item) => delete item.multiplicity);
      this.items.ranges = solution;
      this.editions.ranges++;
    }
    this.chosen = new Map([...solution.keys()].map((id) => [id, { count: 0, weight: 0 }]));
    this.#count();
  }

  #count() {
    this.tally = emptyTally();
    this.isWeighted = false;
    for (const { id, weight = 1 } of this.items[this.demands].values()) {
      const service = this.services.get(id);
      const state = this.uncovered.has(id) ? "unreachable" : service ? "served" : "unserved";
      for (const amount of [this.tally.all, this.tally[state], service && this.chosen.get(service.served_by)]) {
        if (!amount) continue;
        amount.count++;
        amount.weight += weight;
      }
      this.isWeighted ||= weight !== 1;
    }
    this.outcome++;
  }
}

function emptyTally() {
  const none = () => ({ count: 0, weight: 0 });
  return { all: none(), served: none(), unserved: none(), unreachable: none() };
}

/**
 * FNV-1a.
 * @param {number} hash
 * @param {string} text
 */
function extendHash(hash, text) {
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 16_777_619);
  return hash;
}
