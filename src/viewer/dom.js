// The page's elements, and the notice at its foot. Users' text only ever goes into textContent.

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!found || (type && !(found instanceof type))) throw new Error(`the page has no ${id}`);
  return /** @type {T} */ (found);
}

/** @param {string} selector */
export function all(selector) {
  return /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * Shows a dialog, and resolves to its form's values unless it is cancelled.
 * @param {string} id
 * @returns {Promise<Record<string, string> | undefined>}
 */
export async function ask(id) {
  const dialog = byId(id, HTMLDialogElement);
  dialog.returnValue = "";
  dialog.showModal();
  await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
  const values = new FormData(dialog.querySelector("form") ?? undefined);
  return dialog.returnValue ? Object.fromEntries([...values].map(([key, value]) => [key, `${value}`])) : undefined;
}

/** @param {number} number */
export function spell(number) {
  return number.toLocaleString("en", Number.isInteger(number) ? {} : { maximumSignificantDigits: 6 });
}

/**
 * @typedef {object} NoticeOptions
 * @property {boolean} [failed]
 * @property {number} [progress] From 0 to 1, or NaN for work of unknown length.
 * @property {{label: string, run: () => void}} [remedy]
 */

/**
 * Shows a notice, or with no text hides it.
 * @param {string} [text]
 * @param {NoticeOptions} [options]
 */
export function notify(text, { failed = false, progress, remedy } = {}) {
  byId("notice").hidden = !text;
  byId("notice").classList.toggle("failed", failed);
  byId("notice-text").textContent = text ?? "";
  const bar = byId("progress", HTMLProgressElement);
  bar.hidden = progress === undefined;
  if (progress === undefined || Number.isNaN(progress)) bar.removeAttribute("value");
  else bar.value = progress;
  Object.assign(byId("remedy"), { hidden: !remedy, textContent: remedy?.label, onclick: remedy?.run });
}

/** @param {unknown} error */
export function report(error) {
  notify(error instanceof Error ? error.message : `${error}`, { failed: true });
}
