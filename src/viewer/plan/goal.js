// The forms that change a plan's goal and reach.

import { asFile, build, upload } from "../api.js";
import { byId, notify, reporting } from "../dom.js";
import { SIDES } from "../model.js";
import { remember } from "../preferences.js";
import { METRES_IN, length, spell } from "../words.js";
import { Curve } from "./curve.js";

/**
 * @import {Settings} from "../api.js"
 * @import {Plan} from "./plan.js"
 */

const [kind, unit] = ["goal-kind", "reach-unit"].map((id) => byId(id, HTMLSelectElement));
const [amount, reach] = ["goal-value", "reach-value"].map((id) => byId(id, HTMLInputElement));

export class Goal {
  /** The settings that the forms show. They are filled in again only when these change. */
  #shown = "";

  /** @param {Plan} plan */
  constructor(plan) {
    this.plan = plan;
    const { settings, hasTerms, preferences } = plan.model;
    const takesGoals = hasTerms && settings.need === undefined;
    this.curve = takesGoals ? new Curve(plan.model, (budget) => this.#setGoal("budget", budget)) : undefined;
    byId("goal-form").hidden = byId("tradeoff").hidden = !takesGoals;
    byId("no-goal").hidden = takesGoals;
    byId("no-goal").textContent =
      `A plan ${hasTerms ? "that serves more than once" : `with the engine ${settings.engine}`} takes no budget or share.`;
    byId("reach-form").hidden = !["disk", "square", "table"].includes(settings.shape);
    byId("reach-label").textContent = settings.shape === "square" ? "Side" : "Reach";
    byId("reach-apply").textContent = settings.shape === "square" ? "Try on a copy" : "Apply";
    unit.hidden = settings.space !== "lonlat" || settings.shape !== "disk";
    unit.value = preferences.unit ?? ((settings.radius ?? Infinity) < 1000 ? "m" : "km");

    kind.onchange = () => this.#suggest();
    for (const [id, submit] of /** @type {const} */ ([
      ["goal-form", () => this.#setGoal(kind.value, amount.valueAsNumber)],
      ["reach-form", () => (settings.shape === "square" ? this.#copyWithSide() : this.#setReach())],
    ])) {
      byId(id).onsubmit = reporting((/** @type {Event} */ event) => {
        event.preventDefault();
        return submit();
      });
    }
  }

  render() {
    const { budget, target, radius, side } = this.plan.model.settings;
    const settings = JSON.stringify([budget, target, radius]);
    if (settings !== this.#shown) {
      this.#shown = settings;
      kind.value = typeof budget === "number" ? "budget" : target ? "target" : "all";
      this.#suggest();
      const size = side ?? radius;
      reach.value = size === undefined ? "" : `${Number((size / this.#metres()).toPrecision(12))}`;
    }
    this.curve?.render();
  }

  /** Fills in the number that goes with the kind of goal. */
  #suggest() {
    const {
      settings: { budget, target },
      summary,
    } = this.plan.model;
    amount.hidden = amount.disabled = kind.value === "all";
    amount.max = kind.value === "target" ? "100" : "";
    amount.value = `${Number((kind.value === "target" ? 100 * (target ?? 0.9) : (budget ?? summary.cost)).toPrecision(12))}`;
  }

  #metres() {
    return unit.hidden ? 1 : METRES_IN[unit.value];
  }

  /**
   * @param {string} kind
   * @param {number} value
   */
  #setGoal(kind, value) {
    if (kind === "budget") return this.#change(`Set the budget to ${spell(value)}`, { budget: value });
    if (kind === "target") return this.#change(`Set the share to ${spell(value)}%`, { target: value / 100 });
    return this.#change("Set the goal to serving all", { budget: null, target: null });
  }

  async #setReach() {
    const { model } = this.plan;
    const radius = reach.valueAsNumber * this.#metres();
    if (!unit.hidden) remember(model.description.uid, Object.assign(model.preferences, { unit: unit.value }));
    await this.#change(`Set the reach to ${length(radius, model.settings, unit.value)}`, { radius });
  }

  /**
   * @param {string} what
   * @param {Pick<Settings, "budget" | "target" | "radius">} change
   */
  async #change(what, change) {
    const { edits, search } = this.plan;
    search.stop();
    await edits.configure(what, change);
    await search.polish();
  }

  /** The side of an instance's squares cannot change. */
  async #copyWithSide() {
    const [{ model, open }, side] = [this.plan, reach.valueAsNumber];
    notify("Solving…", { progress: NaN });
    await open(
      await build(
        `${model.name.replace(/-at-[\d.]+(-\d+)?$/, "")}-at-${side}`,
        { ...model.settings, side },
        async (name) => {
          // Candidates first, as the engine `local` needs.
          for (const part of model.candidates === "points" ? SIDES : SIDES.toReversed()) {
            const items = [...model.items[part].values()].filter(
              (item) => !model.isAnywhere || part === "points" || item.pinned,
            );
            if (items.length > 0) await upload(`${name}/${part}`, asFile(items));
          }
        },
      ),
      true,
    );
  }
}
