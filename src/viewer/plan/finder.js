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
  /** @type {{side: Side, item: Item, name: string}[] | undefined} Made at the first letter of each search. */
  let index;
  const close = () => {
    [input.value, matches.hidden, index] = ["", true, undefined];
  };
  const find = () => {
    index ??= [model.candidates, model.demands].flatMap((side) => {
      return [...model.items[side].values()].map((item) => ({ side, item, name: plain(names.of(side, item)) }));
    });
    const wanted = plain(input.value.trim());
    /** @type {{side: Side, item: Item}[][]} Those that are called just so, that start so, and that hold it. */
    const found = [[], [], []];
    const id = input.value;
    for (const entry of index) {
      const at = entry.name.indexOf(wanted);
      if (at < 0 && entry.item.id !== id) continue;
      const rank = entry.name === wanted || entry.item.id === id ? 0 : at === 0 ? 1 : 2;
      if (found[rank].length < MOST_MATCHES) found[rank].push(entry);
    }
    const choices = found
      .flat()
      .slice(0, MOST_MATCHES)
      .map(({ side, item }) => {
        const choice = button(names.of(side, item), () => {
          close();
          plan.select([{ side, id: item.id }], { reveals: true, focuses: true });
        });
        choice.prepend(symbol(model.stateOf(side, item)));
        choice.append(
          element("span", { className: "quiet" }, ` ${model.nouns[side === model.demands ? "demand" : "candidate"]}`),
        );
        return choice;
      });
    fill(matches, ...choices, choices.length === 0 && element("p", { className: "quiet" }, "Nothing is called so"));
    matches.hidden = !wanted;
    if (!wanted) index = undefined;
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
