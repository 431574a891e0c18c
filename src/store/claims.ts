// What idempotency keys and tickets were spent on. A claim is written after its image, so a crash between the two
// never leaves a claim without one.
import type { Blobs } from './blobs.js';
import { firstKeys, putJsonOnce, readJson, unavailable } from './json-blobs.js';
import { Folder, type StoredClaim } from './record.js';
import { KeyedMutex } from './keyed-mutex.js';

/** A place for one use is the blob at `key`. A place for several is a folder, with a numbered blob for each use. */
export interface ClaimPlace {
  key: string;
  uses: number;
}

export interface Claim extends ClaimPlace {
  /** A retry has the same one. */
  fingerprint: string;
  /** Whether it stays spent after its image is deleted. */
  isTicket: boolean;
}

export interface SpendableTicket {
  /** The time is in seconds since 1970. */
  expiresAt: number;
  /** The nonce is written in hexadecimal. */
  nonce: string;
  uses: number;
}

export function ticketPlace(ticket: SpendableTicket): ClaimPlace {
  return { key: `${Folder.tickets}/${ticket.expiresAt}-${ticket.nonce}`, uses: ticket.uses };
}

export class ClaimStore {
  private readonly writers = new KeyedMutex();

  constructor(private readonly blobs: Blobs) {}

  read(key: string): Promise<StoredClaim | undefined> {
    return readJson<StoredClaim>(this.blobs, key).then((claim) =>
      !claim || claim.id ? claim : unavailable(`The claim ${key} is damaged`),
    );
  }

  /** Gives the uses that have been spent, by their keys. */
  async readAll({ key, uses }: ClaimPlace): Promise<Map<string, StoredClaim>> {
    const keys = uses === 1 ? [key] : (await firstKeys(this.blobs, key)).map((use) => `${key}/${use}`);
    const claims = await Promise.all(keys.map((each) => this.read(each)));
    return new Map(claims.flatMap((claim, index) => (claim ? [[keys[index]!, claim]] : [])));
  }

  /**
   * Spends the first free use on the image `id`. It gives the claim that stands for this request afterwards, which is
   * another image's if a retry came first, or undefined if others have taken every use.
   */
  spend(claim: Claim, id: string): Promise<StoredClaim | undefined> {
    const { key, uses, fingerprint } = claim;
    return this.writers.run(key, async () => {
      const spent = uses === 1 ? new Map<string, StoredClaim>() : await this.readAll(claim);
      for (let use = 0; use < uses; use++) {
        const useKey = uses === 1 ? key : `${key}/${use}`;
        const own = { id, fingerprint };
        const standing = spent.get(useKey) ?? (await putJsonOnce(this.blobs, useKey, own)) ?? own;
        if (standing.fingerprint === fingerprint) return standing;
      }
      return undefined;
    });
  }

  /** Frees an idempotency key, unless it has since been spent on another image. */
  async release(key: string, id: string): Promise<void> {
    const claim = await this.read(key).catch(() => undefined);
    if (!claim || claim.id === id) await this.blobs.remove(key).catch(unavailable);
  }
}
