// node-opcua's client against the product, under every policy and with every kind of login.
import assert from "node:assert/strict";
import type { Buffer as NodeBuffer } from "node:buffer";
import { keyPem, type Party, party, revocationList } from "../support/certificates.ts";
import { type Peer, startPeerClient } from "../support/peer_client.ts";
import { runProgram, startServer } from "../support/program.ts";
import { startRelay } from "../support/relay.ts";
import { tempFolder } from "../support/temp.ts";

const root = await party("Root", { key: "root", authority: true });
const parties: Record<string, Party> = {
  trusted: await party("trusted"),
  large: await party("large", { key: "large", issuer: root }),
  stranger: await party("stranger"),
  expired: await party("expired", { issuer: root, until: "2021-01-01" }),
  revoked: await party("revoked", { issuer: root }),
  carla: await party("carla", { key: "user" }),
};
const POLICIES = ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"];

/** Gives the peer `kept.options(name, policy, mode)` and `kept.users`. */
async function equip({ ua, kept, folder }: Peer, path: string) {
  const { OPCUACertificateManager } = await import("node-opcua");
  const clientCertificateManager = new OPCUACertificateManager({
    rootFolder: `${folder}/pki`,
    automaticallyAcceptUnknownCertificate: true,
  });
  await clientCertificateManager.initialize();
  kept.options = (name: string, policy = "Basic256Sha256", mode = "SignAndEncrypt") => ({
    clientCertificateManager,
    securityPolicy: `http://opcfoundation.org/UA/SecurityPolicy#${policy}`,
    securityMode: mode,
    applicationUri: `urn:test:${name}`,
    certificateFile: `${path}/${name}.pem`,
    privateKeyFile: `${path}/${name}.key`,
  });
  const named = (userName: string) => ({ type: ua.UserTokenType.UserName, userName, password: "grüne Wiese" });
  const certificateData = Deno.readFileSync(`${path}/carla.der`);
  kept.users = {
    anonymous: { type: ua.UserTokenType.Anonymous },
    anna: named("anna"),
    plc: named("plc"),
    carla: {
      type: ua.UserTokenType.Certificate,
      certificateData: Buffer.from(certificateData),
      privateKey: Deno.readTextFileSync(`${path}/carla.key`),
    },
  };
}

Deno.test("node-opcua's client and a secured server", async (t) => {
  using folder = tempFolder({ "root.der": root.der, "root.crl": (await revocationList(root, [parties.revoked])).der });
  for (const [name, { pem, keyName, der }] of Object.entries(parties)) {
    for (const [ending, content] of Object.entries({ pem, key: keyPem(keyName), der })) {
      folder.write(`${name}.${ending}`, content);
    }
  }
  const state = folder.pathOf("state");
  const mtcua = async (...args: string[]) => {
    const { status, stdout, stderr } = await runProgram([...args, "--state", state], { input: "grüne Wiese\n" });
    assert.equal(status, 0, stderr);
    return stdout;
  };
  await using server = await startServer({ state, flags: ["--anonymous", "observer"] });
  await using peer = await startPeerClient();
  await Promise.all([
    peer.run(equip, folder.path),
    mtcua("cert", "trust", ...["trusted.pem", "root.der", "root.crl"].map((name) => folder.pathOf(name))),
    mtcua("user", "add", "anna", "--role", "admin"),
    mtcua("user", "add", "plc", "--role", "watchdog"),
    mtcua("user", "add", "carla", "--role", "operator", "--certificate", folder.pathOf("carla.pem")),
  ]);
  const refusalOf = (name: string, more = {}, password?: string) =>
    peer.run(
      ({ connect, kept }, url, name, more, password) =>
        connect(url, { ...kept.options(name), ...more }, password ? { ...kept.users.anna, password } : undefined)
          .then(() => "connected", (error) => /Bad[A-Z]\w+/.exec(error.message)?.[0] ?? error.message),
      server.url,
      name,
      more,
      password,
    );

  await t.step(
    "connects with every policy and mode and every token type, and each role may write what is its own",
    async () => {
      const ways = [["None", "None"], ...POLICIES.flatMap((policy) => [[policy, "Sign"], [policy, "SignAndEncrypt"]])];
      for (const [policy, mode] of ways) {
        const writable = await peer.run(
          async (peer, url, policy, mode) => {
            const { ua, kept } = peer, result: Record<string, string[]> = {};
            const session = await peer.connect(url, kept.options("trusted", policy, mode));
            const names = ["FpdBrightness", "Watchdog", "FpdDefaultBrightness"];
            for (const [user, identity] of Object.entries(kept.users)) {
              assert.equal((await session.changeUser(identity)).name, "Good", user);
              const nodes = names.map((name) => ({ nodeId: `ns=2;s=${name}` }));
              const levels = await session.read(
                nodes.map((node) => ({ ...node, attributeId: ua.AttributeIds.UserAccessLevel })),
              );
              const value = { value: { dataType: ua.DataType.Byte, value: 50 } };
              const statuses = await session.write(nodes.map((node) => ({ ...node, attributeId: 13, value })));
              assert.deepEqual(
                statuses.map(({ name }) => name),
                levels.map(({ value }) => value.value & 2 ? "Good" : "BadUserAccessDenied"),
              );
              result[user] = names.filter((_, i) => statuses[i].isGood());
            }
            await session.close();
            await peer.client.disconnect();
            return result;
          },
          server.url,
          policy,
          mode,
        );
        const all = ["FpdBrightness", "Watchdog", "FpdDefaultBrightness"];
        assert.deepEqual(
          writable,
          { anonymous: [], anna: all, plc: ["Watchdog"], carla: ["FpdBrightness"] },
          `${policy} ${mode}`,
        );
      }
      await server.process.waitFor(
        /Write of 50 to ns=2;s=FpdDefaultBrightness by "anna" from 127.0.0.1:\d+\n/,
        "stderr",
      );
    },
  );

  await t.step("takes a 4096-bit key from a plant's authority, and large messages in both directions", async () => {
    const count = await peer.run(async ({ connect, kept }, url) => {
      const session = await connect(url, kept.options("large", "Aes256_Sha256_RsaPss"), kept.users.anna);
      const values = await session.read(Array.from({ length: 4000 }, () => ({ nodeId: "i=2255" })));
      return values.filter(({ value }) => value.value[2] === "urn:mtcua:mtc").length;
    }, server.url);
    assert.equal(count, 4000);
  });

  await t.step("refuses untrusted, expired, revoked and wrong-URI certificates and a wrong password", async () => {
    assert.equal(await refusalOf("stranger"), "BadSecurityChecksFailed");
    assert.equal(await refusalOf("expired"), "BadCertificateTimeInvalid");
    assert.equal(await refusalOf("revoked"), "BadSecurityChecksFailed");
    await server.process.waitFor(/"CN=revoked".*\(BadCertificateRevoked\)/, "stderr");
    assert.equal(await refusalOf("trusted", {}, "wrong"), "BadUserAccessDenied");
    const wrongUri = await peer.run(async ({ ua, kept }, url) => {
      const client = ua.OPCUAClient.create({ ...kept.options("trusted"), endpointMustExist: false });
      await client.connect(url);
      // It would correct a wrong URI in its options.
      Object.assign(client, { _getApplicationUri: () => "urn:other" });
      return await client.createSession().then(() => "connected", (error) => error.message).finally(() =>
        client.disconnect()
      );
    }, server.url);
    assert.match(wrongUri, /BadCertificateUriInvalid/);
  });

  await t.step("admits an unknown client after the very line that the log gives", async () => {
    const [, words] = await server.process.waitFor(/"CN=stranger".* run: mtcua (.*)\n/, "stderr");
    assert.equal((await runProgram(words.split(" "))).status, 0);
    assert.equal(await refusalOf("stranger"), "connected");
  });

  await t.step("hangs up on a flipped bit and on a replayed message", async () => {
    for (const mode of ["Sign", "SignAndEncrypt"]) {
      for (const attack of ["flip", "replay"]) {
        const status = await peer.run(
          async (peer, url, mode, attack) => {
            const session = await peer.connect(url, peer.kept.options("trusted", "Basic256Sha256", mode));
            // deno-lint-ignore no-explicit-any
            const socket = (peer.client as any)._secureChannel.getTransport()._socket,
              write = socket.write.bind(socket);
            const received: NodeBuffer[] = [];
            socket.on("data", (bytes: NodeBuffer) => received.push(Buffer.from(bytes)));
            socket.write = (bytes: NodeBuffer) => {
              if (attack === "flip") bytes[30] ^= 1;
              return write(attack === "flip" ? bytes : Buffer.concat([bytes, bytes]));
            };
            session.read({ nodeId: "i=2255" }).catch(() => {});
            const at = () => Buffer.concat(received).indexOf("ERRF");
            await until(() => at() >= 0);
            await peer.client.disconnect();
            return (await import("node-opcua")).coerceStatusCode(Buffer.concat(received).readUInt32LE(at() + 8)).name;
          },
          server.url,
          mode,
          attack,
        );
        assert.equal(status, "BadSecurityChecksFailed");
      }
    }
  });

  await t.step(
    "misses nothing of a live subscription across renewals, a new server certificate and a cut link",
    async () => {
      using relay = startRelay(server.port);
      await peer.run(
        async (peer, url, direct) => {
          const { kept } = peer;
          kept.writer = await peer.connect(direct, {}, kept.users.anna);
          const connectionStrategy = { maxRetry: -1, initialDelay: 50, maxDelay: 200 };
          await peer.connect(
            url,
            { ...kept.options("trusted"), tokenRenewalInterval: 200, connectionStrategy },
            kept.users.carla,
          );
          kept.renewals = 0;
          peer.client.on("security_token_renewed", () => kept.renewals++);
          kept.seen = await peer.watch("ns=2;s=FpdContrast");
          kept.written = [kept.seen[0].value.value];
          kept.write = async () => {
            const value = { value: { dataType: peer.ua.DataType.Byte, value: (kept.written.at(-1) + 1) % 100 } };
            assert.ok((await kept.writer.write({ nodeId: "ns=2;s=FpdContrast", attributeId: 13, value })).isGood());
            kept.written.push(value.value.value);
            await sleep(50);
          };
        },
        relay.url,
        server.url,
      );
      const writeThroughRenewals = () =>
        peer.run(async ({ kept }) => {
          for (const enough = kept.renewals + 3; kept.renewals < enough;) await kept.write();
          await until(() => kept.seen.length >= kept.written.length);
          assert.deepEqual(kept.seen.map(({ value }: { value: { value: number } }) => value.value), kept.written);
        });
      await writeThroughRenewals();
      relay.isRefusing = true;
      relay.cut();
      await peer.run(async ({ kept }) => void (await kept.write(), await kept.write()));
      relay.isRefusing = false;
      await writeThroughRenewals();
      await mtcua("cert", "renew");
      await writeThroughRenewals();
      assert.equal(await refusalOf("trusted"), "connected");
    },
  );

  await t.step("decodes the diagnostics, and finds the Embedded profile claimed", async () => {
    const seen = await peer.run(async ({ connect, kept }, url) => {
      const session = await connect(url, kept.options("trusted"), kept.users.anna);
      const ids = ["i=2275", "i=3707", "i=3708", "i=2290", "i=2269"];
      const [summary, sessions, secrets, subscriptions, profiles] =
        (await session.read(ids.map((nodeId) => ({ nodeId })))).map(({ value }) => value.value);
      return {
        isCounted: summary.currentSessionCount === sessions.length && summary.securityRejectedSessionCount === 2,
        user: secrets.at(-1).clientUserIdOfSession,
        items: subscriptions[0].monitoredItemCount,
        isEmbedded: [2017, 2025].every((year) =>
          profiles.includes(`http://opcfoundation.org/UA-Profile/Server/EmbeddedUA${year}`)
        ),
      };
    }, server.url);
    assert.deepEqual(seen, { isCounted: true, user: "anna", items: 1, isEmbedded: true });
  });
});
