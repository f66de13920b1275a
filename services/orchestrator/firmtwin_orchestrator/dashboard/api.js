// The orchestrator's HTTP routes. Every failure becomes an ApiError in words.

import { sentence } from "./format.js";

const READ_MILLISECONDS = 60_000;
export const NO_CONNECTION = "The twin does not answer. Trying again…";

export class ApiError extends Error {
  /** The status is 0 where no answer came. `options` are those that would read a refused file. */
  constructor(message, status, options = {}) {
    super(message);
    this.status = status;
    this.options = options;
  }

  get mayPass() {
    return this.status === 0 || this.status >= 500 || this.status === 429;
  }
}

/** Relative to the page, so that a proxy may add a prefix; and free of a password in its address. */
export function address(path, query = {}) {
  const url = new URL(path, location.origin + location.pathname);
  for (const [name, value] of Object.entries(query)) {
    for (const each of [value ?? []].flat()) url.searchParams.append(name, each);
  }
  return url.href;
}

export const runPath = (run, rest) => `runs/${encodeURIComponent(run)}${rest ? `/${rest}` : ""}`;

export const firmPath = (run, firm, rest) =>
  runPath(run, `firms/${encodeURIComponent(firm)}/${rest}`);

async function request(path, query, options, silence) {
  let response, text;
  try {
    response = await fetch(address(path, query), { cache: "no-store", ...options });
    text = await response.text();
  } catch {
    throw new ApiError(silence, 0);
  }
  if (response.ok) return text ? JSON.parse(text) : null;
  throw refusal(response, text);
}

function refusal({ status, statusText }, text) {
  try {
    const { detail, options } = JSON.parse(text);
    return new ApiError(sentence(detail), status, options);
  } catch {
    return new ApiError(`The twin answered ${status} ${statusText}.`, status);
  }
}

export const get = (path, query) =>
  request(path, query, { signal: AbortSignal.timeout(READ_MILLISECONDS) }, NO_CONNECTION);

const UNANSWERED = "No answer came from the twin, so this may not have been done.";

/** The body is a file, or anything that JSON can hold. */
function send(method, path, body = {}, query = {}) {
  const isFile = body instanceof Blob;
  const headers = { "Content-Type": isFile ? "application/octet-stream" : "application/json" };
  const options = { method, headers, body: isFile ? body : JSON.stringify(body) };
  return request(path, query, options, UNANSWERED);
}

export const post = (...parts) => send("POST", ...parts);

export const patch = (...parts) => send("PATCH", ...parts);

export const remove = (path, query) => request(path, query, { method: "DELETE" }, UNANSWERED);
