import assert from "node:assert/strict";
import { certificateFor } from "../../../../mtc/cli/security/remote_certificate.ts";
import { party } from "../../../support/certificates.ts";

Deno.test("of many answers, a panel gets the newest that has its URI and its address", async () => {
  const uri = "urn:debian:mtcua";
  const answers = await Promise.all([
    party("old", { uri, hosts: ["10.0.0.7"], from: "2021-01-01" }),
    party("seven", { uri, hosts: ["10.0.0.7"], from: "2022-01-01" }),
    party("eight", { uri, hosts: ["10.0.0.8"], from: "2023-01-01" }),
    party("stranger", { hosts: ["10.0.0.7"], from: "2024-01-01" }),
  ]);
  const chosen = (uri: string, host: string) =>
    certificateFor(answers.map(({ certificate }) => certificate), uri, host)?.subject;
  assert.equal(chosen(uri, "10.0.0.7"), "CN=seven");
  assert.equal(chosen(uri, "10.0.0.8"), "CN=eight");
  assert.equal(chosen(uri, "10.0.0.9"), "CN=eight", "for --waive host-name");
  assert.equal(chosen("urn:other", "10.0.0.7"), undefined);
});
