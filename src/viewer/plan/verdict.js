// The answer in words: what is served, and how far from the best possible that can be.

import { byId, element, fill } from "../dom.js";
import { symbol } from "../map/stage.js";
import { brief, capital, count, length, percent, spell } from "../words.js";

/**
 * @import {DemandState, Model} from "../model.js"
 * @import {State} from "../map/scene.js"
 */

/** @type {Record<State, string>} */
export const STATE_WORDS = {
  served: "served",
  unserved: "not served",
  unreachable: "out of reach",
  idle: "not chosen",
  chosen: "chosen",
  pinned: "pinned",
};
/** @type {DemandState[]} */
const DEMAND_STATES = ["served", "unserved", "unreachable"];
/** A bound that is within this share of the answer proves it. */
const TOLERANCE = 1e-7;

/**
 * What the weights are called, in the middle of a sentence.
 * @param {Model} model
 */
export const weightName = ({ preferences }) =>
  preferences.weight?.replace(/^\p{Lu}(?=\p{Ll}+$)/u, (it) => it.toLowerCase()) ?? "weight";

/** @param {Model} model */
export const hasGoal = ({ settings }) => typeof (settings.budget ?? settings.target) === "number";

/** @param {Model} model */
export function showVerdict(model) {
  const { tally, nouns, isWeighted } = model;
  byId("cut-off").hidden = !model.isCutOff;
  byId("name").textContent = model.name;
  byId("kind").textContent = questionOf(model);
  setText("headline", headlineOf(model));
  const gap = gapOf(model);
  const hasPins = [...model.chosen.keys()].some((id) => model.items[model.candidates].get(id)?.pinned);
  const pins = hasPins ? ` That is with the pinned ${nouns.candidate}s kept.` : "";
  setText("gap", gap.text + pins + (model.description.improving ? " The search goes on in the background." : ""));
  byId("gap").hidden = !gap.text;
  // The mark of approval is not for the best of plans that leave places out unasked.
  byId("gap").classList.toggle(
    "proven",
    gap.isProven && model.summary.feasible && tally.unreachable.count <= tally.all.count / 2,
  );
  byId("optimize").hidden = !model.hasTerms || gap.isProven || !gap.text;

  const states = DEMAND_STATES.filter((state) => tally[state].count > 0);
  const measure = hasGoal(model) && tally.all.weight > 0 ? "weight" : "count";
  fill(
    byId("meter"),
    ...states.map((state) => {
      const part = element("span", { className: state });
      part.style.flexGrow = `${(100 * tally[state][measure]) / tally.all[measure]}`;
      return part;
    }),
  );
  /** @param {string} text @param {string} [title] */
  const cell = (text, title = "") => element("td", { className: "number", title }, text);
  fill(
    byId("tally"),
    ...states.map((state) =>
      element(
        "tr",
        {},
        element("th", { scope: "row" }, symbol(state), capital(wordsFor(model, state))),
        cell(count(tally[state].count, nouns.demand)),
        isWeighted && cell(brief(tally[state].weight), `${weightName(model)}: ${spell(tally[state].weight)}`),
        cell(percent(tally[state][isWeighted ? "weight" : "count"], tally.all[isWeighted ? "weight" : "count"])),
      ),
    ),
  );
}

/**
 * @param {Model} model
 * @param {State} state
 */
export function wordsFor({ settings }, state) {
  return state === "unreachable" && (settings.need ?? 1) > 1 ? "too few in reach" : STATE_WORDS[state];
}

/**
 * Leaves equal text alone, or a screen reader would say it again.
 * @param {string} id
 * @param {string} text
 */
function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** @param {Model} model */
function questionOf({ settings, preferences, nouns, isAnywhere }) {
  const { shape, radius, side, budget, target, need = 1, engine } = settings;
  const parts = [
    radius !== undefined
      ? `within ${length(radius, settings, preferences.unit)}`
      : side
        ? `squares of side ${spell(side)}`
        : "",
    shape === "table" ? "by a table" : shape === "polygon" ? "by polygons" : "",
    isAnywhere ? "placed anywhere" : "",
    typeof budget === "number"
      ? `budget of ${spell(budget)}`
      : target
        ? `serve ${spell(100 * target)}%`
        : `serve every ${nouns.demand}`,
    need > 1 ? `${need} times each` : "",
    engine === "repair" ? "" : `engine ${engine}`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** @param {Model} model */
function headlineOf(model) {
  const {
    tally: { all, served },
    nouns,
    summary: { size, cost },
  } = model;
  if (all.count === 0) return `No ${nouns.demand}s yet`;
  if (model.tally.unreachable.count === all.count && size === 0)
    return `No ${nouns.candidate} reaches any ${nouns.demand}`;
  const chosen = count(size, nouns.candidate) + (cost === size ? "" : `, costing ${spell(cost)},`);
  let reached = `${spell(served.count)} of ${count(all.count, nouns.demand)}`;
  if (served.count === all.count)
    reached = all.count === 1 ? `the one ${nouns.demand}` : `all ${count(all.count, nouns.demand)}`;
  else if (hasGoal(model) && model.isWeighted)
    reached = `${percent(served.weight, all.weight)} of the ${weightName(model)}`;
  return `${chosen} ${size === 1 ? "serves" : "serve"} ${reached}`;
}

/** @param {Model} model */
export function gapOf(model) {
  const {
    tally: { all, served, unreachable },
    nouns,
    settings,
    description: { guarantee },
  } = model;
  const { size, cost, lower_bound: least, upper_bound: most, feasible } = model.summary;
  if (unreachable.count === all.count && size === 0) {
    const advice = `Add ${nouns.candidate}s, or check their coordinates${settings.radius ? " and the reach, under Goal" : ""}.`;
    return { text: all.count ? advice : "", isProven: true };
  }
  if (most !== null) {
    if (most <= served.weight * (1 + TOLERANCE))
      return { text: "No other choice within this budget serves more.", isProven: true };
    const limit = model.isWeighted ? percent(most, all.weight, Math.ceil) : count(Math.floor(most), nouns.demand);
    return {
      text: `A better choice may exist, but none within this budget serves more than ${limit}.`,
      isProven: false,
    };
  }
  if (least === null) {
    return {
      text: guarantee ? `This is at most ${spell(guarantee)} times as many as the best choice has.` : "",
      isProven: false,
    };
  }
  const shortfall = feasible
    ? ""
    : settings.target
      ? `${spell(100 * settings.target)}% cannot be reached, so this serves all that can be. `
      : `${count(unreachable.count, nouns.demand)} cannot be served by any choice. `;
  const job = !feasible
    ? "serves the rest"
    : settings.target
      ? `serves ${spell(100 * settings.target)}%`
      : "serves all";
  const isCounted = cost === size && Number.isInteger(least);
  if (cost <= least * (1 + TOLERANCE)) {
    return {
      text: `${shortfall}No ${isCounted ? `choice of fewer ${nouns.candidate}s` : "cheaper choice"} ${job}.`,
      isProven: true,
    };
  }
  if (least === 0) return { text: `${shortfall}How much could be saved is not known yet.`, isProven: false };
  const bound = isCounted ? `has at least ${count(least, nouns.candidate)}` : `costs at least ${spell(least)}`;
  const saving = isCounted ? spell(cost - least) : percent(cost - least, cost, Math.ceil);
  return { text: `${shortfall}Any choice that ${job} ${bound}, so at most ${saving} could be saved.`, isProven: false };
}
