// @ts-check
/** @import { Acknowledgement, Action, View } from "../view.ts" */
import { toast } from "./dom.js";

const SILENCE_MS = 4000;
const RETRY_MS = 1000;
const ACTION_TIMEOUT_MS = 10_000;

/** Actions go one at a time, so that a release cannot overtake its press. */
let actions = Promise.resolve();

/**
 * Follows the server for as long as the page is open, through any number of restarts.
 * @param {(view: View, changes: Partial<View>, isFirst: boolean) => void} onView
 * @param {(reason: string) => void} onLost
 */
export function follow(onView, onLost) {
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}/events`);
  /** @type {View | undefined} */
  let view;
  const lose = (/** @type {string} */ reason) => {
    clearTimeout(silence);
    socket.onclose = socket.onmessage = null;
    socket.close();
    onLost(reason);
    setTimeout(() => follow(onView, onLost), RETRY_MS);
  };
  const awaitNext = () => setTimeout(() => lose("The server has stopped answering"), SILENCE_MS);
  let silence = awaitNext();
  socket.onclose = ({ reason }) => lose(reason || "No connection to the server");
  socket.onmessage = ({ data }) => {
    clearTimeout(silence);
    silence = awaitNext();
    const changes = JSON.parse(data), isFirst = !view;
    view = changes.about ? changes : { ...view, ...changes, readings: { ...view?.readings, ...changes.readings } };
    onView(/** @type {View} */ (view), changes, isFirst);
  };
}

/** @param {Action} action */
export function act(action) {
  return post("/simulator", action);
}

/** @param {Acknowledgement} acknowledgement */
export function acknowledge(acknowledgement) {
  return post("/acknowledge", acknowledgement);
}

/**
 * Gives undefined when there is no answer.
 * @param {string} path
 */
export function fetchJson(path) {
  return fetch(path).then((response) => response.ok ? response.json() : undefined).catch(() => undefined);
}

/**
 * @param {string} path
 * @param {object} content
 */
function post(path, content) {
  return actions = actions.then(async () => {
    const signal = AbortSignal.timeout(ACTION_TIMEOUT_MS);
    const response = await fetch(path, { method: "POST", body: JSON.stringify(content), keepalive: true, signal });
    if (!response.ok) toast(await response.text());
  }).catch(() => toast("No connection to the server"));
}
