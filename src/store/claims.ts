// What idempotency keys and tickets were spent on. A claim is written after its image, so a crash between the two
// never leaves a claim without one.
import type { Blobs } from './blobs.js';
import { firstKeys, putJsonOnce, readJson, removeJsonIf, unavailable } from './json-blobs.js';
import { KeyedMutex } from './keyed-mutex.js';
import { Folder, type StoredClaim } from './record.js';
import { countUses, holdersOf } from './ticket-holds.js';

/** A place for one use is the blob at `key`. A place for several is a folder, with a numbered blob for each use. */
export interface ClaimPlace {
  key: string;
  uses: number;
}

export interface Claim extends ClaimPlace {
  /** A retry has the same one. */
  fingerprint: string;
  /** Only a ticket has one. A ticket stays spent after its image is deleted. */
  nonce?: string;
  /** This is the id of the resumable upload that makes the claim. */
  upload?: string;
}

export interface SpendableTicket {
  /** The time is in seconds since 1970. */
  expiresAt: number;
  /** The nonce is written in hexadecimal. */
  nonce: string;
  uses: number;
}

export function ticketPlace({ expiresAt, nonce, uses }: SpendableTicket): ClaimPlace & { nonce: string } {
  return { key: `${Folder.tickets}/${expiresAt}-${nonce}`, uses, nonce };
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

  /** Whether unfinished uploads hold a ticket's uses that are not there, once `wanted` more have been spent. */
  async isOverdrawn(place: ClaimPlace & { nonce?: string }, wanted: number): Promise<boolean> {
    const holders = place.nonce === undefined ? [] : await holdersOf(this.blobs, place.nonce);
    return holders.length > 0 && countUses([...(await this.readAll(place)).values()], holders) + wanted > place.uses;
  }

  /**
   * Spends the first free use on the image `id`. It gives the claim that stands for this request afterwards, which is
   * another image's if a retry came first, or undefined if others have taken or hold every use.
   */
  spend(claim: Claim, id: string): Promise<StoredClaim | undefined> {
    const { key, uses, fingerprint, upload } = claim;
    return this.writers.run(key, async () => {
      const spent = uses === 1 ? new Map<string, StoredClaim>() : await this.readAll(claim);
      // A use that was given back may have left a gap before an earlier try's.
      const earlier = [...spent.values()].find((other) => other.fingerprint === fingerprint);
      if (earlier) return earlier;
      for (let use = 0; use < uses; use++) {
        const useKey = uses === 1 ? key : `${key}/${use}`;
        const own = { id, fingerprint, upload };
        const standing = spent.get(useKey) ?? (await putJsonOnce(this.blobs, useKey, own)) ?? own;
        if (standing.fingerprint !== fingerprint) continue;
        // A resumable upload writes its hold and then counts too, so at least one of the two sees the other.
        const tookHeldUse = standing.id === id && upload === undefined && (await this.isOverdrawn(claim, 0));
        if (!tookHeldUse) return standing;
        await this.release(useKey, id);
        break;
      }
      return undefined;
    });
  }

  /** Frees a use, unless it has since been spent on another image. */
  release(key: string, id: string): Promise<void> {
    return removeJsonIf<StoredClaim>(this.blobs, key, (claim) => !claim?.id || claim.id === id);
  }
}
