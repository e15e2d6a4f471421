// The curve of what each budget can serve, and the slider that sets the budget.

import { call } from "../api.js";
import { byId, fill, reporting } from "../dom.js";
import { roundUp } from "../map/camera.js";
import { brief, count, percent, spell } from "../words.js";

/**
 * @import {Model} from "../model.js"
 * @typedef {{budget: number, served_weight: number, upper_bound: number}} Step
 */

const SECONDS = 2;
/** The picture's size, and the edges of the plot in it. The style sheet lines the slider up with them. */
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [370, 150, 40, 360, 8, 130];

const slider = byId("budget", HTMLInputElement);

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, `${value}`));
  made.append(...children);
  return made;
}

export class Curve {
  /** @type {{total_weight: number, items: Step[]} | undefined} */
  #found;
  /** The state of the items that it was last asked for. */
  #askedFor = "";
  #isAsking = false;
  #isSliding = false;
  /** The radius that it was last asked for. A new one is a new question, and needs no click. */
  #radius = NaN;

  /**
   * @param {Model} model
   * @param {(budget: number) => Promise<void>} setBudget
   */
  constructor(model, setBudget) {
    this.model = model;
    fill(byId("curve"));
    slider.hidden = true;
    slider.oninput = () => {
      this.#isSliding = true;
      this.#draw();
    };
    slider.onchange = reporting(() => {
      const setting = setBudget(slider.valueAsNumber);
      this.#isSliding = false;
      return setting;
    });
    byId("recompute").onclick = () => this.#ask();
  }

  render() {
    const { radius = 0 } = this.model.settings;
    if (!this.#isAsking && this.#radius !== radius) {
      this.#radius = radius;
      this.#ask();
    }
    byId("recompute").hidden = this.#isAsking || this.#askedFor === this.#state();
    if (!this.#isSliding) slider.value = `${this.model.settings.budget ?? this.model.summary.cost}`;
    this.#draw();
  }

  #state() {
    const { editions, isAnywhere } = this.model;
    return `${editions.points} ${isAnywhere || editions.ranges}`;
  }

  async #ask() {
    [this.#isAsking, this.#found, this.#askedFor] = [true, undefined, this.#state()];
    fill(byId("curve"));
    slider.hidden = byId("recompute").hidden = true;
    byId("curve-reading").textContent = "Trying each budget…";
    try {
      const found = await call("GET", `${this.model.name}/curve?seconds=${SECONDS}`, undefined, this.model.signal);
      this.#found = found;
      const { costs, pinned } = this.#costs();
      const most = Math.max(found.items.at(-1)?.budget ?? 0, this.model.settings.budget ?? 0);
      const step = costs.every(Number.isInteger) ? 1 : roundUp(most / 500 || 1);
      const least = Math.ceil(pinned / step) * step;
      Object.assign(slider, {
        min: least,
        max: Math.max(least + step, Math.ceil(most / step) * step),
        step,
        hidden: false,
      });
    } catch (error) {
      if (this.model.signal.aborted) return;
      this.#askedFor = "";
      byId("curve-reading").textContent = `There is no curve: ${error instanceof Error ? error.message : error}`;
    }
    this.#isAsking = false;
    this.render();
  }

  #costs() {
    const candidates = [...this.model.items[this.model.candidates].values()];
    return {
      costs: candidates.map(({ cost = 1 }) => cost),
      pinned: candidates.reduce((sum, { cost = 1, pinned }) => sum + (pinned ? cost : 0), 0),
    };
  }

  #draw() {
    if (!this.#found) return;
    const { total_weight: total, items } = this.#found;
    const { summary, nouns, settings, tally } = this.model;
    const [least, most] = [Number(slider.min), Number(slider.max)];
    const budget = this.#isSliding ? slider.valueAsNumber : (settings.budget ?? summary.cost);
    const origin = least === 0 && items[0]?.budget !== 0 ? [{ budget: 0, served_weight: 0, upper_bound: 0 }] : [];
    const steps = [...origin, ...items];
    /** @param {number} value */
    const left = (value) => LEFT + ((RIGHT - LEFT) * (Math.min(most, Math.max(value, least)) - least)) / (most - least);
    /** @param {number} weight */
    const top = (weight) => BOTTOM - ((BOTTOM - TOP) * weight) / (total || 1);
    /** @param {"served_weight" | "upper_bound"} field */
    const line = (field) => steps.map((step) => `${left(step.budget)},${top(step[field])}`).join(" ");

    const [below, above] = [
      steps.findLast((it) => it.budget <= budget) ?? steps[0],
      steps.find((it) => it.budget >= budget),
    ];
    if (!below) return;
    const share = above && above.budget > below.budget ? (budget - below.budget) / (above.budget - below.budget) : 0;
    const estimate = below.served_weight + share * ((above ?? below).served_weight - below.served_weight);
    // At rest it shows the plan itself, so that it never contradicts the headline.
    const weight = this.#isSliding ? estimate : tally.served.weight;
    const tick = roundUp((most - least) / 6);
    const ticks = Array.from({ length: 7 }, (_, nth) => (Math.ceil(least / tick) + nth) * tick).filter(
      (it) => it <= most,
    );
    fill(
      byId("curve"),
      svg(
        "svg",
        { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The share that is served, by budget" },
        ...[0, 25, 50, 75, 100].flatMap((it) => [
          svg("line", { class: "rule", x1: LEFT, x2: RIGHT, y1: top((total * it) / 100), y2: top((total * it) / 100) }),
          svg("text", { x: LEFT - 5, y: top((total * it) / 100) + 4, "text-anchor": "end" }, `${it}%`),
        ]),
        ...ticks.map((it) => svg("text", { x: left(it), y: BOTTOM + 15, "text-anchor": "middle" }, brief(it))),
        svg("polygon", {
          class: "area",
          points: `${left(steps[0].budget)},${BOTTOM} ${line("served_weight")} ${left(steps[steps.length - 1].budget)},${BOTTOM}`,
        }),
        svg("polyline", { class: "bound", points: line("upper_bound") }, svg("title", {}, "No choice serves more")),
        svg("polyline", { class: "found", points: line("served_weight") }),
        svg("line", { class: "marker", x1: left(budget), x2: left(budget), y1: top(weight), y2: BOTTOM }),
        svg("circle", { class: "marker", cx: left(budget), cy: top(weight), r: 4 }),
      ),
    );
    const spending = summary.cost === summary.size ? count(budget, nouns.candidate) : `A budget of ${spell(budget)}`;
    const reading = `${spending} can serve ${this.#isSliding && share > 0 ? "about " : ""}${percent(weight, total)}.`;
    slider.ariaValueText = reading;
    byId("curve-reading").textContent = `${reading} Drag to set the budget.`;
  }
}
