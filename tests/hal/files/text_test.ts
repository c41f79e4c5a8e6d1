import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { decodeText } from "../../../hal/files/text.ts";
import { printable } from "../../../hal/loop/printable.ts";

Deno.test("text reads the same in every way that editors save it", () => {
  const clean = "a = 'Kühler 😀'\nb = 2\n";
  for (const text of [clean, clean.replaceAll("\n", "\r\n"), clean.replaceAll("\n", "\r")]) {
    for (const marked of [text, `\uFEFF${text}`]) {
      const wide = () => Buffer.from(marked, "utf16le");
      for (const bytes of [Buffer.from(marked), wide(), wide().swap16()]) assert.equal(decodeText(bytes, "f"), clean);
    }
  }
  assert.equal(decodeText(new Uint8Array(), "f"), "");
  assert.equal(decodeText(Buffer.from("\uFFFD"), "f"), "\uFFFD");
});

Deno.test("other encodings are refused with the line and the cure", () => {
  const message = "f.toml:2: this line is not valid UTF-8; save the file as UTF-8";
  assert.throws(() => decodeText(Buffer.from("a\r\nKühler", "latin1"), "f.toml"), { message });
  assert.throws(() => decodeText(Uint8Array.of(0xff, 0xfe, 0, 0, 65, 0, 0, 0), "f"), /f is not a text file/);
});

Deno.test("printable text cannot steer a terminal, and JSON stays JSON", () => {
  const hostile = "ok °C\x1b]0;x\x07\r\n\x9b\u202e";
  assert.equal(printable(hostile), "ok °C\\u001b]0;x\\u0007\\r\\n\\u009b\\u202e");
  assert.equal(JSON.parse(printable(JSON.stringify(hostile))), hostile);
});
