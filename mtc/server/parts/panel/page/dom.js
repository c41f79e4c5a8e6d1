// @ts-check
// Text enters the page only through these functions, and only as text.

const TOAST_MS = 2500;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let toastTimer;

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/**
 * @param {string} className
 * @param {() => void} onClick
 * @param {(Node | string)[]} children
 */
export function button(className, onClick, ...children) {
  const node = element("button", className, ...children);
  node.addEventListener("click", onClick);
  return node;
}

/**
 * Leaves unchanged text alone, so that a selection stays and a screen reader does not repeat it.
 * @param {Element} node
 * @param {string} text
 */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/**
 * Fills `group` with buttons of which one is chosen, and returns the function that marks it.
 * @template T
 * @param {HTMLElement} group
 * @param {[label: string, value: T][]} options
 * @param {(value: T) => void} onChoose
 */
export function choice(group, options, onChoose) {
  const buttons = options.map(([label, value]) => button("", () => onChoose(value), label));
  group.replaceChildren(...buttons);
  return (/** @type {unknown} */ chosen) =>
    buttons.forEach((node, i) => node.ariaPressed = `${options[i][1] === chosen}`);
}

/** @param {string} text */
export function toast(text) {
  const node = byId("toast");
  node.textContent = text;
  // Shown anew, it comes to lie above a sheet that was opened since. Outside that sheet it could not be read aloud.
  node.togglePopover(false);
  (document.querySelector("dialog[open]") ?? document.body).append(node);
  node.togglePopover(true);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => node.togglePopover(false), TOAST_MS);
}

/** @param {string} text */
export function copy(text) {
  navigator.clipboard.writeText(text).then(
    () => toast(`Copied ${text}`),
    () => toast("The browser does not allow copying"),
  );
}
