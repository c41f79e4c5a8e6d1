// The rig of wire.ts under the security policies. The folders are read off the loop, so its steps are awaited.
import assert from "node:assert/strict";
import { MemoryFiles } from "../../hal/files/memory_files.ts";
import { Hello } from "../../opcua/channel/handshake.ts";
import { NO_SECURITY } from "../../opcua/channel/protection.ts";
import { HEL, OPN } from "../../opcua/channel/transport.ts";
import { readNodeId } from "../../opcua/codec/node_id.ts";
import { pack } from "../../opcua/codec/structure.ts";
import { channelSecurity } from "../../opcua/security/channel_security.ts";
import { nodeCrypto } from "../../opcua/security/node_crypto.ts";
import { findPolicy } from "../../opcua/security/policies.ts";
import { encryptPassword, signChallenge } from "../../opcua/security/proofs.ts";
import { security } from "../../opcua/parts/security/security.ts";
import { randomBytes } from "../../opcua/types/bytes.ts";
import * as types from "../../opcua/codec/generated/structures.ts";
import { keyPem, party } from "./certificates.ts";
import { PATIENCE_MS, sleep } from "./wait.ts";
import { WireClient, wiredServer } from "./wire.ts";

export const SIGN = 2, ENCRYPT = 3;
export const serverParty = await party("server", { key: "server" });
export const clientParty = await party("client");
export const userParty = await party("carla", { key: "user" });

const ROLES = { anna: ["admin"], olga: ["operator"], otto: ["observer"] };
/** Anna, Olga and Otto, whose password is "secret", and Carla, who has a certificate. */
export const testUsers = {
  byPassword: (name, password) => password === "secret" && name in ROLES ? { name, roles: ROLES[name] } : undefined,
  byCertificate: (der) => der.toHex() === userParty.der.toHex() ? { name: "carla", roles: ["operator"] } : undefined,
};

/** A server that trusts `clientParty`. `files` are further ones by path, and `secure` the options of `security`. */
export async function securedServer({ files: more = {}, secure = {}, own = serverParty, ...options } = {}) {
  const rig = wiredServer({ application: { uri: "urn:test:server" }, anonymousRoles: ["observer"], ...options });
  const files = new MemoryFiles({
    "/pki/own/certs/own.der": own.der,
    "/pki/own/private/own.pem": keyPem(own.keyName),
    "/pki/trusted/certs/client.der": clientParty.der,
    ...more,
  });
  const secured = await rig.server.use(security({ pki: "/pki", files, users: testUsers, ...secure }));
  /** Iterates and lets promises run, with the clock standing still, until the answer is truthy. */
  const until = async (ask) => {
    const endMs = performance.now() + PATIENCE_MS;
    for (let round = 1;; round++) {
      rig.settle();
      const answer = await ask();
      if (answer) return answer;
      assert(performance.now() < endMs, `Gave up waiting for ${ask}`);
      if (round % 1000 === 0) await sleep(1);
    }
  };
  /** Lets time pass in steps, and promises run after each. */
  const pass = async (ms, stepMs = 250) => {
    for (let passed = 0; passed < ms; passed += stepMs) {
      rig.advance(Math.min(stepMs, ms - passed));
      for (let round = 0; round < 10; round++) await rig.flush();
    }
  };
  const all = { ...rig, files, secured, own, until, pass };
  const open = (options) => new SecuredClient(all, options).start();
  const connect = async (options = {}) => {
    const client = await open(options);
    assert.equal(client.error, undefined);
    assert.equal((await client.create(options.session)).status, "Good");
    assert.equal(await client.activate(options.user), "Good");
    return client;
  };
  return { ...all, open, connect };
}

/** Speaks any policy. By default Basic256Sha256, encrypted, as `clientParty`, from 10.0.0.9. */
class SecuredClient extends WireClient {
  /** Every chunk that has come, as `{ size, tokenId }`. */
  chunks = [];

  constructor(rig, { policy = "Basic256Sha256", own = clientParty, server = rig.own, ...options } = {}) {
    super(rig);
    const { mode = policy === "None" ? 1 : ENCRYPT, from = "10.0.0.9", header = {}, hello = {}, opening = {} } =
      options;
    Object.assign(this, { policy: findPolicy(policy), own, server, mode, from, hello, opening });
    const made = this.policy
      ? channelSecurity(nodeCrypto, { policy: this.policy, own, peer: server.certificate })
      : NO_SECURITY;
    this.chosen = { ...made, header: { ...made.header, ...header } };
  }

  async start() {
    this.socket = this.rig.network.connect(this.rig.core.address, this.from);
    this.attach(this.socket);
    this.security = this.chosen;
    this.sendHandshake(HEL, Hello, { receiveBufferSize: 65536, sendBufferSize: 65536, ...this.hello });
    await this.rig.until(() => this.isAcknowledged || !this.transport.isOpen);
    if (this.transport.isOpen) await this.reopen({ requestType: 0, ...this.opening });
    return this;
  }

  /** Sends an OPN, by default a renewal, and waits for the token or the end. */
  async reopen(body = {}) {
    const before = this.tokens.newest;
    this.channelNonce = body.clientNonce ?? randomBytes(this.chosen.nonceLength);
    const usual = {
      requestType: 1,
      securityMode: this.mode,
      requestedLifetime: 3_600_000,
      clientNonce: this.channelNonce,
    };
    this.post("OpenSecureChannel", { ...usual, ...body }, {}, OPN);
    await this.rig.until(() => this.tokens.newest !== before || !this.transport.isOpen);
  }

  async ask(name, body) {
    const handle = this.post(name, body);
    return await this.rig.until(() => this.take(handle) ?? (!this.transport.isOpen && { status: this.error }));
  }

  async create(body = {}) {
    const response = await this.ask("CreateSession", {
      clientDescription: { applicationUri: this.own.certificate.uris[0] },
      clientCertificate: this.own.der,
      clientNonce: randomBytes(32),
      requestedSessionTimeout: 600_000,
      ...body,
    });
    if (response.status === "Good") [this.token, this.nonce] = [response.authenticationToken, response.serverNonce];
    return response;
  }

  /** Carries on with another client's session. */
  adopt({ token, nonce }) {
    return Object.assign(this, { token, nonce });
  }

  /** The ActivateSession of a `{ name, password }`, a party, or nobody. */
  activation(user) {
    const policy = this.policy ?? findPolicy("Basic256Sha256");
    const challenge = { certificates: [this.server.certificate.der], nonce: this.nonce };
    const body = { clientSignature: this.policy && signChallenge(policy, this.own.key, challenge) };
    if (user?.key) {
      const token = { policyId: `certificate-${policy.name}`, certificateData: user.der };
      const userTokenSignature = signChallenge(policy, user.key, challenge);
      return { ...body, userIdentityToken: pack(types.X509IdentityToken, token), userTokenSignature };
    }
    const token = user && pack(types.UserNameIdentityToken, {
      policyId: `username-${policy.name}`,
      userName: user.name,
      password: encryptPassword(policy, this.server.certificate.publicKey, user.password ?? "secret", this.nonce),
      encryptionAlgorithm: policy.encryptionUri,
      ...user.token,
    });
    return { ...body, userIdentityToken: token };
  }

  /** Returns the status by name. `more` replaces fields of the request. */
  async activate(user, more = {}) {
    const response = await this.ask("ActivateSession", { ...this.activation(user), ...more });
    if (response.status === "Good") this.nonce = response.serverNonce;
    return response.status;
  }

  /** The bytes that `work` sends, which do not reach the server. */
  intercept(work) {
    let bytes;
    this.socket.write = (from, start, end) => (bytes = from.slice(start, end)).length;
    work();
    delete this.socket.write;
    return bytes;
  }

  /** Sends bytes as they are, and returns the status with which the server hangs up, if it does. */
  inject(bytes) {
    this.socket.write(bytes, 0, bytes.length);
    this.rig.settle();
    return this.error;
  }

  onChunk(start, end) {
    this.chunks.push({
      size: end - start,
      tokenId: end - start >= 16 && this.transport.input.view.getUint32(start + 12, true),
    });
    super.onChunk(start, end);
  }

  securityFor() {
    return this.chosen;
  }

  onMessage(type, requestId, body) {
    if (type !== OPN) return super.onMessage(type, requestId, body);
    readNodeId(body);
    const { securityToken: { channelId, tokenId, revisedLifetime }, serverNonce } = types.OpenSecureChannelResponse
      .decode(body);
    this.id = channelId;
    this.serverChannelNonce = serverNonce;
    const protection = this.chosen.symmetric(this.mode, this.channelNonce, serverNonce);
    this.tokens.add({ id: tokenId, protection, issuedMs: this.loop.nowMs, lifetimeMs: revisedLifetime });
  }
}
