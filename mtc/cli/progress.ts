import type { Output } from "../base/terminal.ts";

const BAR_CELLS = 30;

/** Passes chunks on, and shows how far they are: a bar that redraws on a terminal, and one that grows in a log. */
export async function* withProgress(
  output: Output,
  label: string,
  totalBytes: number,
  chunks: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array, void, undefined> {
  // A pipe has no size.
  if (totalBytes === 0) return yield* chunks;
  const cells = Math.max(1, Math.min(BAR_CELLS, output.columns - label.length - 10));
  let [doneBytes, shownPercent, shownCells] = [0, -1, 0];
  if (!output.isTerminal) output.raw(`${label} [`);
  try {
    for await (const chunk of chunks) {
      yield chunk;
      doneBytes += chunk.length;
      const percent = Math.min(100, Math.floor(100 * doneBytes / totalBytes));
      if (percent === shownPercent) continue;
      const filled = Math.floor(cells * percent / 100);
      output.raw(
        output.isTerminal
          ? `\r${label} [${"#".repeat(filled).padEnd(cells)}] ${percent}%`
          : "#".repeat(filled - shownCells),
      );
      [shownPercent, shownCells] = [percent, filled];
    }
  } finally {
    if (!output.isTerminal) output.raw(`${" ".repeat(cells - shownCells)}] ${Math.max(0, shownPercent)}%\n`);
    else if (shownPercent >= 0) output.raw("\n");
  }
}
