import type { Service } from "../service.ts";
import { browseServices } from "./browse.ts";
import { type CallContext, callService } from "./call.ts";
import { discoveryServices } from "./discovery.ts";
import { monitoredItemServices } from "./monitored_item.ts";
import { readService } from "./read.ts";
import { sessionServices, type SessionServicesContext } from "./session.ts";
import { subscriptionServices, type SubscriptionServicesContext } from "./subscription.ts";
import { viewServices } from "./view.ts";
import { type WriteContext, writeService } from "./write.ts";

/** The services of every server. An optional part adds its own with `PartHost.addServices`. */
export function coreServices(
  context: SessionServicesContext & SubscriptionServicesContext & WriteContext & CallContext,
): Service[] {
  return [
    ...discoveryServices(context),
    ...sessionServices(context),
    readService(context),
    writeService(context),
    ...browseServices(context),
    ...viewServices(context),
    callService(context),
    ...subscriptionServices(context),
    ...monitoredItemServices(context),
  ];
}
