// @ts-check
/** @import { Action, View } from "../view.ts" */
import { toast } from "./dom.js";

const SILENCE_MS = 4000;
const RETRY_MS = 1000;

/** Actions go one at a time, so that a release cannot overtake its press. */
let actions = Promise.resolve();

/**
 * Follows the server for as long as the page is open, through any number of restarts.
 * @param {(view: View, changes: Partial<View>) => void} onView
 * @param {(reason: string) => void} onLost
 */
export function follow(onView, onLost) {
  const events = new EventSource("/events");
  let view = /** @type {View} */ ({});
  const lose = (/** @type {string} */ reason) => {
    clearTimeout(silence);
    events.close();
    onLost(reason);
    setTimeout(() => follow(onView, onLost), RETRY_MS);
  };
  const awaitNext = () => setTimeout(() => lose("The server has stopped answering"), SILENCE_MS);
  let silence = awaitNext();
  events.onerror = () => {
    const wasRefused = events.readyState === EventSource.CLOSED;
    lose(wasRefused ? "The server has too many pages open" : "No connection to the server");
  };
  events.onmessage = ({ data }) => {
    clearTimeout(silence);
    silence = awaitNext();
    const changes = JSON.parse(data);
    view = { ...view, ...changes, readings: { ...view.readings, ...changes.readings } };
    onView(view, changes);
  };
}

/** @param {Action} action */
export function act(action) {
  actions = actions.then(async () => {
    const response = await fetch("/simulator", { method: "POST", body: JSON.stringify(action), keepalive: true });
    if (!response.ok) toast(await response.text());
  }).catch(() => toast("No connection to the server"));
}
