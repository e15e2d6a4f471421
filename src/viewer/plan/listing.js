// The sortable tables of chosen candidates and of demands that are left out.

import { button, byId, element, fill } from "../dom.js";
import { along } from "../map/layout.js";
import { symbol } from "../map/stage.js";
import { capital, length, spell } from "../words.js";
import { weightName, wordsFor } from "./verdict.js";

/**
 * @import {Side} from "../api.js"
 * @import {Item} from "../model.js"
 * @import {Plan} from "./plan.js"
 * @typedef {object} Column
 * @property {string} key
 * @property {string} label
 * @property {(item: Item) => number | string} value
 * @property {(value: number) => string} [spelled] Present for numbers.
 */

const PAGE = 100;
const collator = new Intl.Collator(undefined, { numeric: true });

class Listing {
  /** @type {{key: string, descends: boolean} | undefined} */
  #order;
  #limit = PAGE;

  /**
   * @param {Plan} plan
   * @param {string} id
   * @param {Side} side
   * @param {() => {items: Item[], columns: Column[], ifEmpty: string}} content It starts sorted by weight.
   */
  constructor(plan, id, side, content) {
    this.plan = plan;
    this.container = byId(id);
    this.side = side;
    this.content = content;
  }

  render() {
    const { plan, side } = this;
    const { items, columns: others, ifEmpty } = this.content();
    if (items.length === 0) return fill(this.container, element("p", { className: "after-listing quiet" }, ifEmpty));
    /** @type {Column[]} */
    const columns = [{ key: "name", label: "Name", value: (item) => plan.names.of(side, item) }, ...others];
    const sorted = columns.find(({ key }) => key === (this.#order?.key ?? "weight")) ?? columns[1];
    const descends = this.#order?.descends ?? Boolean(sorted.spelled);
    const rows = items
      .map((item) => ({ item, value: sorted.value(item) }))
      .sort(({ value: a }, { value: b }) => {
        return (
          (descends ? -1 : 1) *
          (a === b ? 0 : sorted.spelled ? Number(a) - Number(b) : collator.compare(`${a}`, `${b}`))
        );
      });

    const head = columns.map((column) => {
      const sort = () => {
        this.#order = { key: column.key, descends: column === sorted ? !descends : Boolean(column.spelled) };
        this.render();
      };
      const ariaSort = column === sorted ? (descends ? "descending" : "ascending") : null;
      const control = button(column.label, sort, { className: "link", name: `sort-${column.key}` });
      return element("th", { scope: "col", ariaSort, className: column.key === "name" ? "" : "number" }, control);
    });
    const body = rows.slice(0, this.#limit).map(({ item }) => this.#row(item, others));
    const more = () => {
      this.#limit += 4 * PAGE;
      this.render();
    };
    return fill(
      this.container,
      element(
        "table",
        { className: "listing" },
        element("thead", {}, element("tr", {}, ...head)),
        element("tbody", {}, ...body),
      ),
      rows.length > body.length &&
        button(`Show more of the ${spell(rows.length)}`, more, { className: "link after-listing", name: "more" }),
    );
  }

  /**
   * @param {Item} item
   * @param {Column[]} columns
   */
  #row(item, columns) {
    const { plan, side } = this;
    const [name, selected] = [plan.names.of(side, item), plan.selection[0]];
    const select = () => plan.select([{ side, id: item.id }], { reveals: true, focuses: true });
    const control = button(name, select, { className: "link", name: `item-${item.id}`, title: name });
    control.prepend(symbol(plan.model.stateOf(side, item)));
    const cells = columns.map(({ value, spelled }) =>
      element("td", { className: "number" }, spelled?.(Number(value(item))) ?? `${value(item)}`),
    );
    return element(
      "tr",
      { className: selected?.side === side && selected.id === item.id ? "selected" : "" },
      element("td", {}, control),
      ...cells,
    );
  }
}

/** @param {Plan} plan */
export function listChosen(plan) {
  const { model } = plan;
  return new Listing(plan, "chosen", model.candidates, () => {
    const items = [...model.chosen.keys()].flatMap((id) => model.items[model.candidates].get(id) ?? []);
    /** @type {Map<string, number>} */
    const farthest = new Map();
    for (const { served_by: server, distance } of model.services.values()) {
      if (typeof distance === "number") farthest.set(server, Math.max(distance, farthest.get(server) ?? 0));
    }
    /** @type {Column[]} */
    const columns = [
      {
        key: "count",
        label: `${capital(model.nouns.demand)}s`,
        value: ({ id }) => model.chosen.get(id)?.count ?? 0,
        spelled: spell,
      },
    ];
    if (plan.scene.kind === "line") {
      const field = model.candidates === "points" ? "x" : "lo";
      const spelled =
        model.settings.space === "time"
          ? (/** @type {number} */ time) => new Date(time).toJSON().slice(0, 16).replace("T", " ")
          : spell;
      columns.push({ key: field, label: field === "x" ? "At" : "From", value: (item) => along(item[field]), spelled });
    }
    if (model.isWeighted) {
      columns.push({
        key: "weight",
        label: heading(plan),
        value: ({ id }) => model.chosen.get(id)?.weight ?? 0,
        spelled: spell,
      });
    }
    if (items.some(({ cost = 1 }) => cost !== 1))
      columns.push({ key: "cost", label: "Cost", value: ({ cost = 1 }) => cost, spelled: spell });
    if (columns.length < 3 && farthest.size > 0) {
      const spelled = (/** @type {number} */ distance) =>
        length(Number(distance.toPrecision(3)), model.settings, model.preferences.unit);
      columns.push({ key: "farthest", label: "Farthest", value: ({ id }) => farthest.get(id) ?? 0, spelled });
    }
    return { items, columns, ifEmpty: "Nothing is chosen." };
  });
}

/** @param {Plan} plan */
export function listLeftOut(plan) {
  const { model } = plan;
  return new Listing(plan, "left-out", model.demands, () => {
    const items = [...model.items[model.demands].values()].filter(
      (item) => model.stateOf(model.demands, item) !== "served",
    );
    /** @type {Column[]} */
    const columns = [
      { key: "why", label: "Why", value: (item) => wordsFor(model, model.stateOf(model.demands, item)) },
    ];
    if (model.isWeighted)
      columns.push({ key: "weight", label: heading(plan), value: ({ weight = 1 }) => weight, spelled: spell });
    return { items, columns, ifEmpty: "Nothing is left out." };
  });
}

/**
 * The heading of the weights, which must not push the names out.
 * @param {Plan} plan
 */
const heading = ({ model }) => (weightName(model).length > 12 ? "Weight" : capital(weightName(model)));
