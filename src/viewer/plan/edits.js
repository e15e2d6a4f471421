// The user's changes to a plan, each with the change that undoes it.

import { readList } from "../api.js";
import { byId, notify } from "../dom.js";

/**
 * @import {Settings} from "../api.js"
 * @import {Item, Model, Reference} from "../model.js"
 */

export class Edits {
  /** @type {{what: string, undo: () => Promise<void>}[]} */
  #done = [];

  /** @param {Model} model */
  constructor(model) {
    this.model = model;
    this.#show();
  }

  /**
   * Puts an item, or with none deletes it.
   * @param {string} what Such as "Deleted Leeds".
   * @param {Reference} reference
   * @param {Item} [item]
   */
  async write(what, reference, item) {
    const { model } = this;
    const found = model.items[reference.side].get(reference.id);
    // A site that the server placed cannot be put back. Without ours, it places another.
    const before = model.isAnywhere && reference.side === "ranges" && !found?.pinned ? undefined : found;
    /** @type {object[]} */
    const links = [];
    // An item of a table takes its links with it.
    if (!item && model.settings.shape === "table") {
      await readList(
        `${model.name}/links`,
        (link) => link[reference.side.slice(0, -1)] === reference.id && links.push({ ...link, op: "put_link" }),
      );
    }
    await model.write(reference, item);
    this.#record(what, () => model.write(reference, before, links));
  }

  /**
   * @param {string} what
   * @param {Pick<Settings, "budget" | "target" | "radius">} change
   */
  async configure(what, change) {
    const { budget, target, radius } = this.model.settings;
    const goal = typeof budget === "number" ? { budget } : target ? { target } : { budget: null, target: null };
    await this.model.configure(change);
    // A radius cannot be taken away again.
    if ("radius" in change && radius === undefined) this.forget();
    else this.#record(what, () => this.model.configure("radius" in change ? { radius } : goal));
  }

  async undo() {
    const last = this.#done.pop();
    if (!last) return;
    try {
      await last.undo();
      notify(`Undone: ${last.what}.`);
    } catch (error) {
      this.#done.push(last);
      throw error;
    } finally {
      this.#show();
    }
  }

  /** After a change that cannot be undone, undoing those before it would give a plan that never was. */
  forget() {
    this.#done = [];
    this.#show();
  }

  /**
   * @param {string} what
   * @param {() => Promise<void>} undo
   */
  #record(what, undo) {
    this.#done.push({ what, undo });
    this.#show();
    notify(`${what}.`, { remedy: { label: "Undo", run: () => this.undo() } });
  }

  #show() {
    const last = this.#done.at(-1);
    Object.assign(byId("undo"), { disabled: !last, title: last?.what ?? "" });
  }
}
