// Asking the app. Every request carries the token from the page's address.

import { byId, say } from "./dom.js";

export const token = new URLSearchParams(location.search).get("token");
export const address = (path, query = {}) => `/api/${path}?${new URLSearchParams({ ...query, token })}`;

const STOPPED = "The app does not answer. If it was stopped, start it again and open its new address.";

/** The answer. Whatever goes wrong, it has `faults`, each with a `field` and a `message`. */
export async function ask(method, path, body, query) {
  const failed = (message) => ({ faults: [{ field: "", message }] });
  const sent = body instanceof Blob || !body ? body : JSON.stringify(body);
  const response = await fetch(address(path, query), { method, body: sent }).catch(() => null);
  const reached = response && response.status !== 403;
  say(byId("offline"), reached ? "" : STOPPED);
  if (!reached) return failed(STOPPED);
  return response.json().catch(() => failed(`fitkit itself failed (${response.status}). The terminal says why.`));
}
