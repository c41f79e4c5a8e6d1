export { keygen, pack } from "./update_build.ts";
export { confirm, install, rollback, status } from "./update_panel.ts";
export { activate, push, upload } from "./update_push.ts";
