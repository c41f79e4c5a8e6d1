import assert from "node:assert/strict";
import { compareVersions, isVersion } from "../../../../mtc/deploy/update/version.ts";

Deno.test("versions are ordered by number, and a prerelease comes before its release", () => {
  const rising = "0.9 1.0.0-2 1.0.0-10 1.0.0-alpha 1.0.0-alpha.1 1.0.0-alpha.beta 1.0.0-rc.1 1 1.0.0.1 1.2 1.10 2 10"
    .split(" ");
  for (const [i, a] of rising.entries()) {
    for (const [j, b] of rising.entries()) {
      assert.equal(Math.sign(compareVersions(a, b)), Math.sign(i - j), `${a} ${b}`);
    }
  }
});

Deno.test("missing numbers and build marks make no difference", () => {
  assert.equal(compareVersions("2", "2.0.0+build.7"), 0);
});

Deno.test("other text is no version", () => {
  for (const text of ["", "one", "1.", "1..2", "1 2", "1.0\n", "1-", "../1", `1-${"x".repeat(70)}`, 1, null]) {
    assert.equal(isVersion(text), false, String(text));
  }
});
