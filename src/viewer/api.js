// Calls to the server, with the token if it wants one.

import { ask, byId } from "./dom.js";

/**
 * @typedef {"points" | "ranges"} Side
 * @typedef {{problem?: string, shape: string, space?: string, engine?: string, side?: number, radius?: number,
 *   opens?: string, budget?: number | null, target?: number | null, need?: number, candidates?: string,
 *   effort?: string}} Settings
 * @typedef {{revision: number, size: number, cost: number, lower_bound: number | null,
 *   upper_bound: number | null, feasible: boolean}} Summary
 * @typedef {{written: number, skipped: number, columns: Record<string, string>, notes: string[]}} Report
 * @typedef {{name: string, uid: string, settings: Settings, summary: Summary, guarantee: number | null,
 *   improving?: boolean, links?: number}} Description
 */

const ROOT = "v1/instances";
const TOKEN = "coverd-token";
const LINES_AT_ONCE = 5000;

/** The server's refusal. */
export class Problem extends Error {
  /** @param {{detail: string, code: string, status: number}} problem */
  constructor({ detail, code, status }) {
    super(detail);
    this.code = code;
    this.status = status;
  }
}

/** @type {Promise<boolean> | undefined} One dialog serves all the calls that are waiting. */
let asking;

/** @param {string} reason */
async function askForToken(reason) {
  byId("token-reason").textContent = reason;
  const values = await ask("token");
  asking = undefined;
  if (values) sessionStorage.setItem(TOKEN, values.token.trim());
  return Boolean(values);
}

/**
 * Sends until the server has no quarrel with the token, and throws any other refusal.
 * @param {(headers: Record<string, string>) => Promise<Response>} send
 * @returns {Promise<Response>}
 */
async function authorized(send) {
  const token = sessionStorage.getItem(TOKEN);
  const response = await send(token ? { authorization: `Bearer ${token}` } : {});
  if (response.ok) return response;
  const unreadable = { detail: `The server answered ${response.status}.`, code: "", status: response.status };
  const problem = new Problem(await response.json().catch(() => unreadable));
  if (problem.status === 401 || problem.code === "read_only_token") {
    if (token !== sessionStorage.getItem(TOKEN)) return authorized(send);
    asking ??= askForToken(token ? `Try another: ${problem.message}` : "Token");
    if (await asking) return authorized(send);
  }
  throw problem;
}

/**
 * @param {string} path Under /v1/instances/.
 * @param {RequestInit} [init]
 */
export function request(path, init = {}) {
  const url = path ? `${ROOT}/${path}` : ROOT;
  return authorized((headers) => fetch(url, { ...init, headers: { ...init.headers, ...headers }, cache: "no-store" }));
}

/**
 * @param {string} method
 * @param {string} path
 * @param {unknown} [body]
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export async function call(method, path, body, signal) {
  const response = await request(path, { method, body: JSON.stringify(body), signal });
  return response.status === 204 ? undefined : response.json();
}

/**
 * Yields the lines of an answer, some at a time, so that a long one does not hold up the page.
 * @param {Response} response
 * @returns {AsyncGenerator<string[]>}
 */
async function* linesOf(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  try {
    for (let read; (read = await reader?.read()) && !read.done;) {
      const lines = (rest + read.value).split("\n");
      rest = lines.pop() ?? "";
      for (let at = 0; at < lines.length; at += LINES_AT_ONCE) {
        if (at > 0) await new Promise((resume) => setTimeout(resume));
        yield lines.slice(at, at + LINES_AT_ONCE);
      }
    }
  } finally {
    reader?.cancel().catch(() => {});
  }
}

/**
 * Hands over each item of a list, with the text that it came from, and returns the list's revision.
 * @param {string} path
 * @param {(item: any, text: string) => void} take
 * @param {AbortSignal} [signal]
 */
export async function readList(path, take, signal) {
  const response = await request(`${path}?format=ndjson`, { signal });
  for await (const lines of linesOf(response)) lines.forEach((line) => take(JSON.parse(line), line));
  return Number(/:(\d+)/.exec(response.headers.get("etag") ?? "")?.[1]);
}

/**
 * Yields the number of each revision after one. EventSource cannot send a token.
 * @param {Description} instance
 * @param {number} after
 * @param {AbortSignal} signal
 * @returns {AsyncGenerator<number>}
 */
export async function* follow({ name, uid }, after, signal) {
  const response = await request(`${name}/changes?follow=true&after=${after}&uid=${uid}`, { signal });
  for await (const lines of linesOf(response)) {
    for (const line of lines.filter((it) => it.startsWith("data:"))) yield JSON.parse(line.slice(5)).revision;
  }
}

/**
 * Creates an instance under a name, or under the first free name like it, and fills it. It is
 * deleted again if that fails.
 * @param {string} wish
 * @param {Settings} settings
 * @param {(name: string) => Promise<unknown>} fill
 */
export async function build(wish, settings, fill) {
  const plain = wish.normalize("NFD").replace(/\p{M}/gu, "");
  const stem =
    plain
      .replace(/[^\w.-]+/g, "-")
      .replace(/^[_.-]+|-+$/g, "")
      .slice(0, 56) || "plan";
  const taken = new Set((await call("GET", "")).items.map((/** @type {Description} */ it) => it.name));
  let name = stem;
  for (let attempt = 2; taken.has(name); attempt++) name = `${stem}-${attempt}`;
  // Without the condition, this could fill and then delete an instance that someone has just made.
  await request(name, { method: "PUT", body: JSON.stringify(settings), headers: { "if-none-match": "*" } });
  try {
    await fill(name);
    return name;
  } catch (error) {
    await call("DELETE", name);
    throw error;
  }
}

/** @param {unknown} items */
export const asFile = (items) => new Blob([JSON.stringify(items)]);

/**
 * Sends a file. Only XMLHttpRequest tells how far it has got.
 * @param {string} url
 * @param {Blob} file
 * @param {(share: number) => void} [onProgress]
 * @returns {Promise<any>}
 */
export async function sendFile(url, file, onProgress) {
  const response = await authorized(
    (headers) =>
      new Promise((resolve, reject) => {
        const sending = new XMLHttpRequest();
        sending.open("POST", url);
        // The browser's own guess at the type comes from the file's name; the server looks inside.
        const typed = { ...headers, "content-type": "application/octet-stream" };
        Object.entries(typed).forEach(([name, value]) => sending.setRequestHeader(name, value));
        sending.upload.onprogress = ({ loaded, total }) => onProgress?.(loaded / total);
        sending.onload = () => resolve(new Response(sending.responseText, { status: sending.status }));
        sending.onerror = () =>
          reject(new Error("The file did not reach the server. If it has changed, choose it again."));
        sending.send(file);
      }),
  );
  return response.json();
}

/**
 * @param {string} path
 * @param {Blob} file
 * @param {(share: number) => void} [onProgress]
 * @returns {Promise<Report>}
 */
export const upload = (path, file, onProgress) => sendFile(`${ROOT}/${path}`, file, onProgress);
