// Calls to the server, with the token if it wants one.

import { ask, byId } from "./dom.js";

/**
 * @typedef {"points" | "ranges"} Side
 * @typedef {{problem?: string, shape: string, space?: string, engine?: string, side?: number,
 *   radius?: number, opens?: string}} Settings
 * @typedef {{revision: number, size: number, cost: number, lower_bound: number | null,
 *   feasible: boolean}} Summary
 * @typedef {Summary & {added: string[] | null, removed: string[] | null}} Answer
 * @typedef {Answer & {written: number, skipped: number, columns: Record<string, string>,
 *   notes: string[]}} Uploaded
 * @typedef {{name: string, uid: string, settings: Settings, summary: Summary}} Description
 */

const ROOT = "v1/instances";
const TOKEN = "coverd-token";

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
  return authorized((headers) => fetch(url, { ...init, headers, cache: "no-store" }));
}

/**
 * @param {string} method
 * @param {string} path
 * @param {unknown} [body]
 * @returns {Promise<any>}
 */
export async function call(method, path, body) {
  const response = await request(path, { method, body: JSON.stringify(body) });
  return response.status === 204 ? undefined : response.json();
}

/**
 * Creates an instance under a name, or under the first free name like it.
 * @param {string} wish
 * @param {Settings} settings
 * @returns {Promise<string>}
 */
export async function create(wish, settings) {
  const stem = wish.replace(/[^\w.-]+/g, "-").replace(/^[_.-]+/, "").slice(0, 56) || "instance";
  for (let attempt = 1; ; attempt++) {
    const name = attempt === 1 ? stem : `${stem}-${attempt}`;
    try {
      const response = await request(name, { method: "PUT", body: JSON.stringify(settings) });
      if (response.status === 201) return name;
    } catch (error) {
      if (!(error instanceof Problem && error.code === "instance_exists")) throw error;
    }
  }
}

/**
 * Uploads a file. Only XMLHttpRequest tells how far it has got.
 * @param {string} path
 * @param {Blob} file
 * @param {(share: number) => void} [onProgress]
 * @returns {Promise<Uploaded>}
 */
export async function upload(path, file, onProgress) {
  const response = await authorized((headers) => new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.open("POST", `${ROOT}/${path}`);
    // The browser's own guess at the type comes from the file's name; the server looks inside.
    const typed = { ...headers, "content-type": "application/octet-stream" };
    Object.entries(typed).forEach(([name, value]) => sending.setRequestHeader(name, value));
    sending.upload.onprogress = ({ loaded, total }) => onProgress?.(loaded / total);
    sending.onload = () => resolve(new Response(sending.responseText, { status: sending.status }));
    sending.onerror = () => reject(new Error("The upload did not reach the server."));
    sending.send(file);
  }));
  return response.json();
}

/**
 * Yields each write's answer after a revision. EventSource cannot send a token.
 * @param {Description} instance
 * @param {number} after
 * @param {AbortSignal} signal
 * @returns {AsyncGenerator<Answer>}
 */
export async function* follow({ name, uid }, after, signal) {
  const response = await request(`${name}/changes?follow=true&after=${after}&uid=${uid}`, { signal });
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  try {
    for (let read; (read = await reader?.read()) && !read.done;) {
      const lines = (rest + read.value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines.filter((it) => it.startsWith("data:"))) yield JSON.parse(line.slice(5));
    }
  } finally {
    reader?.cancel().catch(() => {});
  }
}
