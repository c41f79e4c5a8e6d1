import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import { type ServeOptions, startServer } from "../../support/program.ts";

/** Starts a server with its front panel. Use it with `await using`. */
export async function startPanel({ flags = [], ...options }: ServeOptions = {}) {
  const server = await startServer({ ...options, flags: ["--panel", "0", ...flags] });
  const [, panelUrl, panelPort] = await server.process.waitFor(/^front panel on (\S+:(\d+)\/)\n/m);
  return { ...server, panelUrl, panelPort };
}

/** The parts of the page that the tests work with. */
export function partsOf(page: Page) {
  return {
    key: (number: number) => page.locator(".key").nth(number),
    tile: (name: string, quality = "good") => page.locator(`[data-name="${name}"][data-quality="${quality}"]`),
    lever: (group: string, name: string) =>
      page.getByRole("group", { name: group, exact: true }).getByText(name).click(),
    alarm: (name: string, state = "active") => page.locator(`[data-alarm="${name}"][data-state="${state}"]`),
    go: (view: string) => page.getByRole("navigation").getByText(view, { exact: true }).click(),
    sheet: page.getByRole("dialog"),
  };
}

/** Fails if any text that is shown runs out of its box, in any view at 800×480 or at 1180 pixels. */
export async function assertNothingClipped(page: Page) {
  // The bar shortens an alarm that is too long for its one line; the list below it has the whole text.
  const clipped = `[...document.querySelectorAll("html, body *:not(svg, svg *, #alarms strong)")].filter((e) =>
    e.checkVisibility() && e.clientWidth > 0 && e.scrollWidth > e.clientWidth + 1 ||
    e.matches(".tile") && e.checkVisibility() && e.scrollHeight > e.clientHeight + 1
  ).map((e) => e.textContent.slice(0, 60))`;
  await page.setViewportSize({ width: 800, height: 480 });
  for (const view of await page.getByRole("navigation").getByRole("button").all()) {
    await view.click();
    assert.deepEqual(await page.evaluate(clipped), [], await view.innerText());
  }
  await page.setViewportSize({ width: 1180, height: 900 });
  assert.deepEqual(await page.evaluate(clipped), []);
}
