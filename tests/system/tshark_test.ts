import assert from "node:assert/strict";
import { equip, TOUR } from "../support/mtc_tour.ts";
import { startPeerClient } from "../support/peer_client.ts";
import { run } from "../support/process.ts";
import { startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { pcapOf, startRecorder } from "./support/recorder.ts";

/** Wireshark 4.0 takes the Int64 of an EnumValueType for a Float, and then complains of its length. */
const ENUM_VALUE_AS_FLOAT = "Trying to fetch a single-precision floating point number with length 8";

Deno.test("tshark decodes node-opcua's whole tour of the panel with no malformed packet", async () => {
  using folder = tempFolder();
  await using server = await startServer();
  using recorder = startRecorder(server.port);
  await using peer = await startPeerClient(`opc.tcp://127.0.0.1:${recorder.port}`);
  await equip(peer);
  for (const [, step] of TOUR) await step(peer);
  await peer.run(async ({ session, client }) => void (await session.close(), await client.disconnect()));

  const decode = async (segments: typeof recorder.segments, filter: string, field: string) => {
    await Deno.writeFile(folder.pathOf("tour.pcap"), pcapOf(segments));
    const { stdout, stderr, status } = await run([
      "tshark",
      "-r",
      folder.pathOf("tour.pcap"),
      "-Y",
      filter,
      "-T",
      "fields",
      "-e",
      field,
    ]);
    assert.equal(status, 0, stderr);
    return stdout.split(/[\n,]/).filter(Boolean);
  };
  const faultsIn = async (segments: typeof recorder.segments) =>
    (await decode(segments, "_ws.malformed || _ws.expert.severity >= error", "_ws.expert.message"))
      .filter((message) => message !== ENUM_VALUE_AS_FLOAT);
  assert.deepEqual(await faultsIn(recorder.segments), []);
  const services = await decode(recorder.segments, "opcua", "opcua.servicenodeid.numeric");
  const responses = {
    CreateSession: 464,
    Browse: 530,
    Read: 634,
    Write: 676,
    Call: 715,
    CreateMonitoredItems: 754,
    Publish: 829,
  };
  for (const [name, id] of Object.entries(responses)) {
    assert.ok(services.includes(`${id}`), `no ${name} response was decoded`);
  }

  // The same check must fail on a capture that is damaged: here the count of one response's results is too high.
  const isReadResponse = (bytes: Uint8Array) => bytes.subarray(24, 28).toHex() === "01007a02";
  const damaged = recorder.segments.map((segment) => ({ ...segment, bytes: segment.bytes.slice() }));
  damaged.findLast(({ bytes }) => isReadResponse(bytes))!.bytes[52] += 50;
  assert.notDeepEqual(await faultsIn(damaged), []);
});
