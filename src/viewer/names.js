// What an item is called: by one of the user's columns if there is one, and else by its id.

/**
 * @import {Side} from "./api.js"
 * @import {Item, Model} from "./model.js"
 */

/** Headers that hold names, likeliest first. */
const NAME_HEADERS = [
  /^(name|nom|nombre|nome|naam|navn|namn|nazwa|title|label)$/i,
  /name|label|title/i,
  /^(site|place|town|village|city|clinic|facility|school|store|station|location|address)$/i,
];
/** The ids that the server gives to rows without one. */
const MADE_UP_ID = /^[pr]\d+_\d+$/;
/** So many items are looked at to find a side's columns. */
const SAMPLE = 50;

/**
 * Guesses which column holds the names: by its header, or else the first of differing words, or
 * else a code.
 * @param {string[]} headers
 * @param {(header: string) => unknown[]} valuesOf
 * @param {boolean} hasIds Whether the ids are the user's own, and so as good as any code.
 */
export function guessNameColumn(headers, valuesOf, hasIds) {
  const byHeader = NAME_HEADERS.flatMap((pattern) => headers.filter((header) => pattern.test(header.trim())));
  return (
    byHeader[0] ??
    headers.find((header) => {
      const values = valuesOf(header);
      const areWords = values.every(
        (value) => typeof value === "string" && /^(?![\dA-F]{40})[^{[]*\p{L}{2}/u.test(value),
      );
      return areWords && new Set(values).size > 0.8 * values.length;
    }) ??
    headers.find((header) => !hasIds && /(id\d*|code)$/i.test(header))
  );
}

export class Names {
  /** @type {Partial<Record<Side, {edition: number, headers: string[], guess?: string}>>} */
  #columns = {};
  /** @type {{outcome: number, places: Map<string, Item>}} */
  #landmarks = { outcome: -1, places: new Map() };

  /** @param {Model} model */
  constructor(model) {
    this.model = model;
  }

  /**
   * The user's columns, as far as the first and the last items show them.
   * @param {Side} side
   */
  columns(side) {
    const edition = this.model.editions[side];
    if (this.#columns[side]?.edition !== edition) {
      const described = [...this.model.items[side].values()].filter((item) => item.properties);
      const sample = [...new Set([...described.slice(0, SAMPLE), ...described.slice(-SAMPLE)])];
      const headers = [...new Set(sample.flatMap((item) => Object.keys(item.properties ?? {})))];
      const hasIds = !MADE_UP_ID.test(sample[0]?.id ?? "");
      const guess = guessNameColumn(headers, (header) => sample.map((item) => item.properties?.[header]), hasIds);
      this.#columns[side] = { edition, headers, guess };
    }
    return /** @type {{headers: string[], guess?: string}} */ (this.#columns[side]);
  }

  /**
   * The column that names a side. Empty stands for the id.
   * @param {Side} side
   */
  column(side) {
    return this.model.preferences[side] ?? this.columns(side).guess ?? "";
  }

  /**
   * An item's name, unless it has none that would mean anything to the user.
   * @param {Side} side
   * @param {Item} item
   * @returns {string | undefined}
   */
  given(side, item) {
    const name = item.properties?.[this.column(side)];
    if (name !== undefined && name !== null && name !== "") return `${name}`;
    if (this.model.isAnywhere && side === "ranges" && !item.pinned) {
      const landmark = this.#landmark(item.id);
      const near = landmark && this.given("points", landmark);
      return near && `Near ${near}`;
    }
    return MADE_UP_ID.test(item.id) ? undefined : item.id;
  }

  /**
   * @param {Side} side
   * @param {Item} item
   */
  of(side, item) {
    return this.given(side, item) ?? item.id;
  }

  /**
   * The nearest place that a site serves, after which a site that the server placed is called.
   * @param {string} site
   */
  #landmark(site) {
    const { outcome, services, items } = this.model;
    if (this.#landmarks.outcome !== outcome) {
      /** @type {Map<string, Item>} */
      const places = new Map();
      for (const [id, { served_by: server, distance }] of services) {
        const [place, rival] = [items.points.get(id), places.get(server)];
        const isNearer = !rival || (distance ?? 0) < (services.get(rival.id)?.distance ?? 0);
        if (place && isNearer) places.set(server, place);
      }
      this.#landmarks = { outcome, places };
    }
    return this.#landmarks.places.get(site);
  }
}
