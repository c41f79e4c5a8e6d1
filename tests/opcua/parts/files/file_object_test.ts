import assert from "node:assert/strict";
import { auditLog } from "../../../../opcua/parts/audit/audit.ts";
import { addFile } from "../../../../opcua/parts/files/add_file.ts";
import { readableBytes, readableStream, WrittenBytes } from "../../../../opcua/parts/files/open_file.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { statusName } from "../../../../opcua/types/status.ts";
import { securedServer, SIGN } from "../../../support/secured_wire.ts";

const FILE = "ns=1;s=File";
const INPUTS = {
  Open: ["Byte"],
  Close: ["UInt32"],
  Read: ["UInt32", "Int32"],
  Write: ["UInt32", "ByteString"],
  GetPosition: ["UInt32"],
  SetPosition: ["UInt32", "UInt64"],
};

async function serve(options) {
  const rig = await securedServer();
  const file = addFile(rig.core, { name: "File" }, options);
  const connect = async (options = { user: { name: "anna" } }) => {
    const client = await rig.connect(options);
    /** The first output, or else the status. */
    const call = async (name, ...values) => {
      const inputArguments = values.map((value, at) => ({ type: INPUTS[name][at], value }));
      const methodsToCall = [{ objectId: FILE, methodId: Id[`FileType_${name}`], inputArguments }];
      const [{ statusCode, outputArguments }] = (await client.ask("Call", { methodsToCall })).results;
      return outputArguments[0]?.value ?? statusName(statusCode);
    };
    return Object.assign(call, { client });
  };
  return { ...rig, file, connect, openCount: () => rig.nodes.read(`${FILE}.OpenCount`).value.value };
}

Deno.test("a file is read in blocks from any position, by several readers, each in its own session", async () => {
  const rig = await serve({ read: () => readableBytes(Uint8Array.of(1, 2, 3, 4, 5)) });
  const [call, other] = [await rig.connect(), await rig.connect()];
  const handle = await call("Open", 1);
  await other("Open", 1);
  assert.equal(rig.openCount(), 2);
  assert.deepEqual([...await call("Read", handle, 2)], [1, 2]);
  assert.equal(await call("GetPosition", handle), 2n);
  assert.equal(await other("Read", handle, 2), "BadInvalidArgument");
  assert.equal(await call("Read", handle, 0), "BadInvalidArgument");
  assert.equal(await call("Write", handle, Uint8Array.of(1)), "BadInvalidState");
  await call("SetPosition", handle, 4n);
  assert.deepEqual([...await call("Read", handle, 9)], [5]);
  assert.deepEqual([...await call("Read", handle, 9)], []);
  assert.equal(await call("Open", 6), "BadNotWritable");
  assert.equal(await call("Close", handle), "Good");
  assert.equal(await call("Close", handle), "BadInvalidArgument");
  for (let count = 1; count < 8; count++) await other("Open", 1);
  assert.equal(await other("Open", 1), "BadResourceUnavailable");
  await other.client.ask("CloseSession");
  assert.equal(rig.openCount(), 0);
});

Deno.test("a stream that fails never looks complete, and one that is left is ended after a minute", async () => {
  let ended = 0;
  async function* stream() {
    try {
      yield Uint8Array.of(1, 2, 3);
      throw new Error("the disk failed");
    } finally {
      ended++;
    }
  }
  const rig = await serve({ read: () => readableStream(stream()) }), call = await rig.connect();
  const handle = await call("Open", 1);
  assert.deepEqual([...await call("Read", handle, 9)], [1, 2, 3]);
  assert.deepEqual([await call("Read", handle, 9), await call("Read", handle, 9)], Array(2).fill("BadInternalError"));
  await call("Read", await call("Open", 1), 1);
  await rig.pass(61_000, 30_500);
  assert.deepEqual([ended, rig.openCount()], [2, 0]);
});

Deno.test("one writer has the file alone, and what overflowed cannot be committed", async () => {
  const rig = await serve({ read: () => readableBytes(new Uint8Array()), replace: () => new WrittenBytes(4) });
  const call = await rig.connect(), [session] = rig.core.sessions.all;
  const commit = (handle) => rig.file.commit(handle, session, ({ bytes }) => [...bytes]);
  let handle = await call("Open", 6);
  assert.deepEqual([await call("Open", 1), await call("Open", 6)], ["BadNotReadable", "BadNotWritable"]);
  await call("Write", handle, Uint8Array.of(1, 2, 3));
  await call("SetPosition", handle, 2n);
  await call("Write", handle, Uint8Array.of(8, 9));
  assert.deepEqual(await commit(handle), [1, 2, 8, 9]);
  handle = await call("Open", 6);
  await call("Write", handle, Uint8Array.of(1));
  assert.equal(await call("Write", handle, new Uint8Array(4)), "BadRequestTooLarge");
  await assert.rejects(commit(handle), /larger than 4 bytes/);
  assert.equal(await call("Open", 3), "BadNotSupported");
});

Deno.test("a file is for an administrator on an encrypted channel, and the record has none of its content", async () => {
  const rig = await serve({ replace: () => new WrittenBytes(9) }), entries = [];
  rig.core.use(auditLog).listen((entry) => entries.push(entry));
  assert.equal(await (await rig.connect({ user: { name: "olga" } }))("Open", 6), "BadUserAccessDenied");
  const signed = await rig.connect({ user: { name: "anna" }, mode: SIGN });
  assert.equal(await signed("Open", 6), "BadSecurityModeInsufficient");
  const call = await rig.connect();
  for (let round = 0; round < 2; round++) {
    const handle = await call("Open", 6);
    await call("Write", handle, Uint8Array.of(7));
    await call("Close", handle);
  }
  const names = entries.map(({ message }) => message.split(" ")[2]);
  assert.deepEqual(names, ["Open", "Open", "Open", "Write", "Close", "Open"]);
  assert.equal(entries[3].inputs[1].value, null);
});
