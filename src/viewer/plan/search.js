// Asks the server to search longer than a write does.

import { call } from "../api.js";
import { byId, notify } from "../dom.js";
import { percent, spell } from "../words.js";
import { gapOf } from "./verdict.js";

/** @import {Model} from "../model.js" */

const SECONDS = 10;
/** The search that follows a new question unasked. */
const BRIEF_SECONDS = 2;

export class Search {
  /** @type {AbortController | undefined} The server stops when we hang up. */
  #running;

  /** @param {Model} model */
  constructor(model) {
    this.model = model;
    this.#show();
  }

  stop() {
    this.#running?.abort();
  }

  /** What the button does: starts a search, or stops the one that runs. */
  async toggle() {
    if (this.#running) return this.stop();
    const { model } = this;
    const [{ cost }, { weight }] = [model.summary, model.tally.served];
    await this.#run(SECONDS);
    const { all, served } = model.tally;
    const isBudget = typeof model.settings.budget === "number";
    if (isBudget && served.weight > weight)
      return notify(`Up from ${percent(weight, all.weight)} to ${percent(served.weight, all.weight)}.`);
    return notify(
      !isBudget && model.summary.cost < cost
        ? `Down from ${spell(cost)} to ${spell(model.summary.cost)}.`
        : "Nothing better was found.",
    );
  }

  /** Improves the answer to a new question, unless its owner wants it steady or it improves by itself. */
  async polish() {
    const { model } = this;
    await model.reach();
    if (!model.hasTerms || ["low", "background"].includes(model.settings.effort ?? "") || gapOf(model).isProven) return;
    // The answer stands without it, and the button is there to say why a search is refused.
    await this.#run(BRIEF_SECONDS).catch(() => {});
  }

  /** @param {number} seconds */
  async #run(seconds) {
    this.stop();
    const running = (this.#running = new AbortController());
    this.#show();
    try {
      const signal = AbortSignal.any([running.signal, this.model.signal]);
      await this.model.reach((await call("POST", `${this.model.name}/optimize`, { seconds }, signal)).revision);
    } finally {
      if (this.#running === running) this.#running = undefined;
      if (!this.model.signal.aborted) this.#show();
    }
  }

  #show() {
    byId("optimize").textContent = this.#running ? "Searching… Stop" : "Search longer";
  }
}
