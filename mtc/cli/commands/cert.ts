export { importOwn, renew, request, show } from "../security/cert_own.ts";
export { list, reject, role, trust } from "../security/cert_trust.ts";
