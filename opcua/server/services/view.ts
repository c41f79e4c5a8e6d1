import type { Steps } from "../../../hal/loop/work_queue.ts";
import { translateInSteps } from "../../nodes/translate.ts";
import {
  type BrowsePath,
  RegisterNodesRequest,
  RegisterNodesResponse,
  TranslateBrowsePathsToNodeIdsRequest,
  TranslateBrowsePathsToNodeIdsResponse,
  UnregisterNodesRequest,
  UnregisterNodesResponse,
} from "../../codec/generated/structures.ts";
import * as Status from "../../types/generated/status.ts";
import type { Foundation } from "../foundation.ts";
import type { Request } from "../request.ts";
import { checkCount, forEachOperation, rawService, type Service, service } from "../service.ts";

/** The remainingPathIndex of a path that was followed to its end. */
const WHOLE_PATH = 0xffffffff;

/** The View services other than browsing. */
export function viewServices({ store, limits }: Foundation): Service[] {
  // Results go straight into the response, so that one which is too large fails before it takes the memory.
  function* translatePaths(request: Request): Steps {
    const { writer, budget } = request;
    const { browsePaths } = yield* request.decodeInSteps(TranslateBrowsePathsToNodeIdsRequest);
    writer.int32(browsePaths.length);
    function* translate({ startingNode, relativePath }: BrowsePath): Steps {
      const nodes = yield* translateInSteps(store, store.find(startingNode), relativePath.elements);
      writer.words(Status.Good, nodes.length);
      for (const node of nodes) {
        store.index.write(node, writer);
        writer.int32(WHOLE_PATH);
      }
      budget.total += nodes.length / 10;
    }
    yield* forEachOperation(request, browsePaths, limits.maxOperationsPerRequest, translate, (status, error) => {
      if (status === Status.BadResponseTooLarge) throw error;
      writer.words(status, 0);
    });
    writer.int32(0);
  }
  return [
    rawService([TranslateBrowsePathsToNodeIdsRequest, TranslateBrowsePathsToNodeIdsResponse], translatePaths),
    // Any id is found in one hash look-up, so there is nothing quicker to offer in its place.
    service([RegisterNodesRequest, RegisterNodesResponse], ({ nodesToRegister }) => {
      checkCount(nodesToRegister.length, limits.maxNodesPerRequest);
      return { registeredNodeIds: nodesToRegister };
    }),
    service([UnregisterNodesRequest, UnregisterNodesResponse], ({ nodesToUnregister }) => {
      checkCount(nodesToUnregister.length, limits.maxNodesPerRequest);
      return {};
    }),
  ];
}
