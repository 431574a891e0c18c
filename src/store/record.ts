// What is stored, and where. docs/operations.md describes it; a change needs a new version and a migration.
import { randomBytes } from 'node:crypto';
import { extensionOf, type OutputFormat } from '../image/formats/registry.js';
import type { Probe } from '../image/plan/probe.js';
import type { WarningCode } from '../image/warnings.js';

export const RECORD_VERSION = 1;
export const Folder = { pending: 'pending', keys: 'keys', tickets: 'tickets' } as const;
const CLAIM_KEY = /^(keys\/[\da-f]{3}\/[\da-f]{64}|tickets\/\d+-[\da-f]{24})$/;
const ID = /^[\da-f]{32}$/;

export interface StoredRendition {
  format: OutputFormat;
  width: number;
  height: number;
  frames: number;
  bytes: number;
  sha256: string;
  warnings: WarningCode[];
}

export interface ImageRecord {
  version: typeof RECORD_VERSION;
  id: string;
  createdAt: string;
  preset: string;
  source: Probe;
  placeholder: { thumbhash: string; color: string };
  renditions: Record<string, StoredRendition>;
  /** The idempotency key's blob, which goes when the image does. */
  claim?: string;
}

/** What an idempotency key or a ticket was spent on. */
export interface StoredClaim {
  id: string;
  fingerprint: string;
}

export function isClaimKey(key: unknown): key is string {
  return typeof key === 'string' && CLAIM_KEY.test(key);
}

export function newId(): string {
  return randomBytes(16).toString('hex');
}

export function isId(text: string): boolean {
  return ID.test(text);
}

export function folderOf(id: string): string {
  return `images/${id.slice(0, 3)}/${id}`;
}

export function recordKey(id: string): string {
  return `${folderOf(id)}/record.json`;
}

export function fileName(name: string, format: OutputFormat): string {
  return `${name}.${extensionOf(format)}`;
}
