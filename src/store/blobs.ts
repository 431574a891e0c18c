// What a store must do. Keys are paths with forward slashes, made only of ids, digests and checked names.
import type { Readable } from 'node:stream';

export interface ByteRange {
  start: number;
  /** The range includes this byte. */
  end: number;
}

export interface Listed {
  /** The name does not include the folder. */
  name: string;
  modifiedMs: number;
  bytes: number;
}

export interface WalkOptions {
  /** Only the keys that sort after this one are given. */
  after?: string;
  /** The caller expects to read about this many. */
  pageSize?: number;
}

/** A blob with a value that changes whenever its bytes do. */
export interface Versioned {
  bytes: Buffer;
  version: string;
}

/**
 * A write is whole or absent, and durable once it resolves. Some buckets ignore conditions, and then write or remove
 * whatever is there.
 */
export interface Blobs {
  /** `cacheControl` is for a CDN that reads a bucket directly. By default no cache may keep the blob. */
  put(key: string, bytes: Uint8Array, type: string, cacheControl?: string): Promise<void>;
  /** Leaves a blob that is already there as it is. */
  putIfAbsent(key: string, bytes: Uint8Array, type: string): Promise<void>;
  /** Writes only if the blob is there and has this version, and tells whether it did. */
  replace(key: string, bytes: Uint8Array, type: string, version: string): Promise<boolean>;
  get(key: string, range?: ByteRange): Promise<Readable | undefined>;
  getVersioned(key: string): Promise<Versioned | undefined>;
  /** Lists the blobs that are directly in a folder. */
  list(folder: string): AsyncIterable<Listed>;
  /** Gives the keys of all blobs under a folder, at any depth, in ascending order. They do not include the folder. */
  walk(folder: string, options?: WalkOptions): AsyncIterable<string>;
  /** It is no error if the blob is absent. */
  remove(key: string): Promise<void>;
  /** Leaves a blob that has another version as it is. */
  removeVersion(key: string, version: string): Promise<void>;
  removeFolder(folder: string): Promise<void>;
  /** Throws, with the cause, if the store cannot be used or is known to be full. It writes nothing. */
  check(): Promise<void>;
  /** Whether a write that failed, or whose process died, is sure never to land later. */
  readonly isLocal: boolean;
  close(): void;
}

/** A store that cannot write in one step keeps a blob in this folder until it is whole. Trial writes go there too. */
export const TEMPORARY_FOLDER = 'tmp';
