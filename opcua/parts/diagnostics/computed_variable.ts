import type { Structure, Type } from "../../codec/type.ts";
import type { NodeAccess } from "../../nodes/access.ts";
import { Source } from "../../nodes/data_source.ts";
import { failureOf } from "../../nodes/callback.ts";
import { findChild } from "../../nodes/navigate.ts";
import { toVariant } from "../../nodes/typed.ts";
import { NONE } from "../../storage/slots.ts";
import * as Status from "../../types/generated/status.ts";
import type { PartHost } from "../../server/host.ts";

/** Diagnostics are worked out for a subscriber no more often than this. */
const FASTEST_POLL_MS = 250;

/** A variable whose value is worked out when a client asks. */
export interface ComputedVariable<T> {
  readonly node: number;
  readonly type: Type<T>;
  /** Undefined while there is nothing to show. */
  read(): T | undefined;
  readonly access?: NodeAccess;
}

/** Puts one source behind a variable and the children that show its fields. Returns what stops it. */
export function bindComputed<T>(
  { store, loop }: PartHost,
  { node, type, read, access }: ComputedVariable<T>,
): () => void {
  const fields = type.kind === "structure" ? (type as Structure<T>).fields : [];
  const children = fields.map((field) => ({ ...field, node: findChild(store, node, field.name) })).filter((child) =>
    child.node !== NONE
  );
  const nodes = [node, ...children.map((child) => child.node)];
  const refresh = (): void => {
    try {
      const value = read();
      if (value === undefined) return nodes.forEach((each) => store.setStatus(each, Status.BadNotReadable));
      store.setValue(node, toVariant(type, value));
      for (const child of children) {
        store.setValue(child.node, toVariant(child.type, (value as Record<string, unknown>)[child.key]));
      }
    } catch (error) {
      const { status } = failureOf(loop, () => "Diagnostics", error);
      for (const each of nodes) store.setStatus(each, status);
    } finally {
      source.confirm();
    }
  };
  const poll = loop.job(refresh);
  const source = new Source(loop, {
    refresh: (_maxAgeMs, done) => (refresh(), done()),
    watch: (intervalMs) => intervalMs < Infinity ? poll.start(0, Math.max(intervalMs, FASTEST_POLL_MS)) : poll.stop(),
  });
  for (const each of nodes) {
    store.sources[each] = source;
    store.setStatus(each, Status.BadWaitingForInitialData);
    store.set(each, { minimumSamplingInterval: FASTEST_POLL_MS });
    if (access) store.setAccess(each, access);
  }
  return () => poll.stop();
}
