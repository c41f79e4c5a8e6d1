import { chromium } from "playwright-core";
import { PATIENCE_MS } from "./wait.ts";

/** Opens a page in Debian's Chromium, or in the one that `CHROMIUM` names. Use it with `await using`. */
export async function openPage(url: string, { width = 1400, height = 900, dark = false, touch = false } = {}) {
  const browser = await chromium.launch({ executablePath: Deno.env.get("CHROMIUM") ?? "/usr/bin/chromium" });
  const context = await browser.newContext({
    viewport: { width, height },
    colorScheme: dark ? "dark" : "light",
    hasTouch: touch,
    permissions: ["clipboard-read", "clipboard-write"],
  });
  context.setDefaultTimeout(PATIENCE_MS);
  const page = await context.newPage();
  /** Script errors, and what the content policy refused. */
  const errors: string[] = [];
  page.on("pageerror", (error) => errors.push(error.message));
  page.on(
    "console",
    (message) => /Content Security Policy|Trusted/i.test(message.text()) && errors.push(message.text()),
  );
  await page.goto(url);
  return { page, errors, [Symbol.asyncDispose]: () => browser.close() };
}
