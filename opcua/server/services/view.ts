import type { Init } from "../../codec/type.ts";
import { translatePath } from "../../nodes/translate.ts";
import {
  type BrowsePath,
  type BrowsePathResult,
  RegisterNodesRequest,
  RegisterNodesResponse,
  TranslateBrowsePathsToNodeIdsRequest,
  TranslateBrowsePathsToNodeIdsResponse,
  UnregisterNodesRequest,
  UnregisterNodesResponse,
} from "../../codec/generated/structures.ts";
import type { Core } from "../core.ts";
import { checkCount, forEachOperation, type Service, service } from "../service.ts";

/** The remainingPathIndex of a path that was followed to its end. */
const WHOLE_PATH = 0xffffffff;

/** The View services other than browsing. */
export function viewServices({ store, limits }: Core): Service[] {
  const translate = ({ startingNode, relativePath }: BrowsePath): Init<BrowsePathResult> => ({
    targets: translatePath(store, store.find(startingNode), relativePath.elements)
      .map((node) => ({ targetId: store.idOf(node), remainingPathIndex: WHOLE_PATH })),
  });
  return [
    service([TranslateBrowsePathsToNodeIdsRequest, TranslateBrowsePathsToNodeIdsResponse], ({ browsePaths }) => ({
      results: forEachOperation(
        browsePaths,
        limits.maxOperationsPerRequest,
        translate,
        (statusCode) => ({ statusCode }),
      ),
    })),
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
