// Finding an item by its name or id, which is also how the keyboard reaches any item.

import { all, button, byId, element, fill } from "../dom.js";
import { symbol } from "../map/stage.js";

/**
 * @import {Item} from "../model.js"
 * @import {Side} from "../api.js"
 * @import {Plan} from "./plan.js"
 */

const MOST_MATCHES = 8;

/** @param {string} text */
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** @param {Plan} plan */
export function offerFinder(plan) {
  const { model, names } = plan;
  const [input, matches] = [byId("search", HTMLInputElement), byId("matches")];
  const close = () => {
    [input.value, matches.hidden] = ["", true];
  };
  const find = () => {
    const wanted = plain(input.value.trim());
    /** @type {{side: Side, item: Item}[][]} Those that are called just so, that start so, and that hold it. */
    const found = [[], [], []];
    for (const side of wanted ? [model.candidates, model.demands] : []) {
      for (const item of model.items[side].values()) {
        const name = plain(names.of(side, item));
        const rank = name === wanted || item.id === input.value ? 0 : name.startsWith(wanted) ? 1 : name.includes(wanted) ? 2 : -1;
        if (found[rank]?.length < MOST_MATCHES) found[rank].push({ side, item });
      }
    }
    const choices = found.flat().slice(0, MOST_MATCHES).map(({ side, item }) => {
      const choice = button(names.of(side, item), () => {
        close();
        plan.select([{ side, id: item.id }], { reveals: true, focuses: true });
      });
      choice.prepend(symbol(model.stateOf(side, item)));
      choice.append(element("span", { className: "quiet" }, ` ${model.nouns[side === model.demands ? "demand" : "candidate"]}`));
      return choice;
    });
    fill(matches, ...choices, choices.length === 0 && element("p", { className: "quiet" }, "Nothing is called so"));
    matches.hidden = !wanted;
  };
  close();
  input.oninput = find;
  byId("finder").onkeydown = (event) => {
    const stops = [input, ...all("#matches button")];
    const at = stops.findIndex((stop) => stop === event.target);
    if (event.key === "ArrowDown") stops[at + 1]?.focus();
    else if (event.key === "ArrowUp") stops[at - 1]?.focus();
    else if (event.key === "Enter" && at === 0 && !matches.hidden) stops[1]?.click();
    else if (event.key === "Escape") close();
    else return;
    event.preventDefault();
  };
}
