import type { User } from "../../nodes/data_source.ts";
import type { Eventually } from "../../nodes/callback.ts";
import type { CryptoProvider } from "../../security/crypto.ts";
import { isPassword } from "../../security/passwords.ts";
import { type Account, foldName, type UserFile } from "../../security/user_file.ts";

/** Who may log in. A kind of login is offered only if its method is there; undefined refuses. */
export interface Users {
  /** The password has come encrypted and fresh. Calls come one at a time, and repeated failures are slowed. */
  byPassword?(name: string, password: string): Eventually<User | undefined>;
  /** The client has proved that it holds the key. The server goes on to check dates, issuers and revocation. */
  byCertificate?(der: Uint8Array): Eventually<User | undefined>;
  /** Asked every few seconds about those who are logged in: each as it is now, or undefined to end its sessions. */
  review?(users: readonly User[]): Eventually<readonly (User | undefined)[]>;
}

/** The users of a file. It is read for each login, so a change needs no restart. */
export function usersOfFile(file: UserFile, crypto: CryptoProvider): Users {
  const accounts = new WeakMap<User, Account>();
  const userOf = (account: Account | undefined): User | undefined => {
    if (!account) return undefined;
    const user = { name: account.name, roles: account.roles };
    accounts.set(user, account);
    return user;
  };
  return {
    async byPassword(name, password): Promise<User | undefined> {
      const account = (await file.load()).find((account) => foldName(account.name) === foldName(name));
      return await isPassword(crypto, password, account?.passwordHash) ? userOf(account) : undefined;
    },
    async byCertificate(der): Promise<User | undefined> {
      const wanted = der.toBase64();
      return userOf((await file.load()).find(({ certificate }) => certificate === wanted));
    },
    async review(users): Promise<(User | undefined)[]> {
      const present = await file.load();
      // A new password ends the sessions that were opened with the old one.
      return users.map((user) => accounts.get(user)).map((old) =>
        userOf(
          present.find(({ name, passwordHash, certificate }) =>
            name === old?.name && passwordHash === old.passwordHash && certificate === old.certificate
          ),
        )
      );
    },
  };
}
