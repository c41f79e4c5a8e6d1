import assert from "node:assert/strict";
import { allNodesetMeta } from "node-opcua-nodesets";
import { FakeClock } from "../../hal/loop/clock.ts";
import { silentLogger } from "../../hal/loop/logger.ts";
import { Loop } from "../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../hal/net/memory_network.ts";
import { loadCore } from "../../opcua/nodes/packs/core.ts";
import { NodeStore } from "../../opcua/nodes/store.ts";
import type { StoreLimits } from "../../opcua/nodes/store_types.ts";
import { dataTypesOf } from "../../opcua/parts/nodeset/select.ts";
import { storeSource } from "../../opcua/parts/nodeset/store_source.ts";
import type { ServerOptions } from "../../opcua/server/options.ts";
import { Server } from "../../opcua/server/server.ts";

export const PUMP_PATH = new URL("../opcua/parts/nodeset/pump.xml", import.meta.url).pathname;
export const pumpXml = () => Deno.readTextFileSync(PUMP_PATH);

/** A store with the core pack, and `urn:app` as namespace 1. */
export function coreStore(limits: Partial<StoreLimits> = {}) {
  const loop = new Loop({ clock: new FakeClock(), network: new MemoryNetwork(), log: silentLogger });
  const store = new NodeStore(loop, { maxNodes: 3000, maxReferences: 10_000, maxNodeBytes: 1 << 20, ...limits });
  loadCore(store);
  store.addNamespace("urn:app");
  return store;
}

/** A file whose first namespace is `urn:test`, with `body` starting on line 2. */
export function nodeSetXml(body: string, uris = ["urn:test"]) {
  const table = uris.map((uri) => `<Uri>${uri}</Uri>`).join("");
  return `<UANodeSet xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><NamespaceUris>${table}</NamespaceUris>
${body}</UANodeSet>`;
}

/** Every node and reference of a store, in an order that does not depend on how they came. */
export function contentsOf(store: NodeStore) {
  const source = storeSource(store);
  const ids = [...store.slots].map((node) => store.idOf(node)).sort();
  const linksOf = (id: string) =>
    source.linksOf(id).filter((link) => link.source === id).map(({ type, target }) => `${type} ${target}`).sort();
  return ids.map((id) => ({ ...source.node(id)!, links: linksOf(id) }));
}

/** Every data type that is named exists, every instance has a type, and every type but the roots a supertype. */
export function assertNothingDangles(store: NodeStore, ids = [...store.slots].map((node) => store.idOf(node))) {
  const source = storeSource(store);
  for (const id of ids) {
    const node = source.node(id)!, row = store.get(id);
    for (const dataType of dataTypesOf(source, node)) {
      assert.equal(source.node(dataType)?.nodeClass, 64, `${id}: ${dataType}`);
    }
    if (node.nodeClass <= 2) assert.ok(store.references.typeDefinition[row], `${id} has no type definition`);
    if (node.nodeClass >= 8 && node.nodeClass <= 64 && !["i=24", "i=31", "i=58", "i=62"].includes(id)) {
      assert.ok(store.references.supertype[row], `${id} has no supertype`);
    }
    if (node.definition && "defaultEncodingId" in node.definition && !node.isAbstract) {
      assert.ok(source.node(node.definition.defaultEncodingId), `${id} has no encoding`);
    }
  }
}

/** Runs a server in this process on a free port, until the end of an `await using` block. */
export function runServer(options: ServerOptions = {}) {
  const server = new Server({ port: 0, log: silentLogger, shutdownDelayMs: 0, ...options });
  const stop = new AbortController();
  const url = server.runStartup(), running = server.run(stop.signal);
  const { store } = server.use((core) => core);
  return { server, store, url, [Symbol.asyncDispose]: () => (stop.abort(), running) };
}

/** The companion models that node-opcua carries, each with its URI and those of the models that it requires. */
export function companionModels() {
  return allNodesetMeta.slice(1).map(({ uri, xmlFile: path }) => {
    const content = Deno.readTextFileSync(path);
    const requires = [...content.matchAll(/<RequiredModel [^>]*?ModelUri="([^"]+)"/g)].map((match) => match[1]);
    return { name: path, content, uri, requires };
  });
}
