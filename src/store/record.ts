// What is stored, and where. docs/operations.md describes it; a change that does more than add a field needs a
// new version and a migration.
import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { extensionOf, type OutputFormat } from '../image/formats/registry.js';
import { outputFormatSchema, probeSchema, warningSchema } from '../image/plan/probe.js';
import { openEnum } from '../open-enum.js';

export const RECORD_VERSION = 1;
export const Folder = {
  images: 'images',
  index: 'index',
  expiry: 'expiry',
  pending: 'pending',
  keys: 'keys',
  tickets: 'tickets',
  locks: 'locks',
  events: 'events',
  uploads: 'uploads',
  erasures: 'erasures',
} as const;
const CLAIM_KEY = /^(keys\/[\da-f]{3}\/[\da-f]{64}|tickets\/\d+-[\da-f]{24})$/;
const ID = /^[\da-f]{32}$/;

export const VISIBILITIES = ['private', 'public'] as const;
const ROLES = ['master', 'whole', 'reframed', 'filtered'] as const;

export type Visibility = (typeof VISIBILITIES)[number];
export type Role = (typeof ROLES)[number];

export const renditionSchema = z.object({
  format: outputFormatSchema,
  width: z.int(),
  height: z.int(),
  frames: z.int(),
  bytes: z.int(),
  sha256: z.string(),
  warnings: z.array(warningSchema),
  private: z.union([z.boolean(), z.literal('always')]).optional(),
  role: openEnum(ROLES)
    .optional()
    .describe(
      'A `whole` one is only resized, a `reframed` one also cut, padded or turned, and a `filtered` one blurred or marked.',
    ),
});

export const recordSchema = z.object({
  version: z.int(),
  id: z.string(),
  createdAt: z.string(),
  preset: z.string(),
  owner: z.string().optional(),
  // A record schema would copy the object, and lose a key named __proto__.
  data: z.custom<Record<string, unknown>>().meta({ type: 'object', additionalProperties: true }).optional(),
  expiresAt: z.string().optional(),
  visibility: openEnum(VISIBILITIES).optional(),
  focus: z.object({ x: z.number(), y: z.number() }).optional(),
  source: probeSchema,
  placeholder: z.object({ thumbhash: z.string(), blurhash: z.string().optional(), color: z.string() }),
  pdq: z.object({ hash: z.string(), quality: z.int() }).optional(),
  renditions: z.record(z.string(), renditionSchema),
  // This is the key of the idempotency key's claim, which goes when the image does.
  claim: z.string().optional(),
  // This is the id of the resumable upload that made the image, which goes with it too.
  upload: z.string().optional(),
  // With this, the image is as good as deleted, and only waits to be removed.
  deletedAt: z.string().optional(),
});

export type StoredRendition = z.output<typeof renditionSchema>;
export type ImageRecord = z.output<typeof recordSchema>;

/** What an idempotency key or a ticket was spent on. */
export interface StoredClaim {
  id: string;
  fingerprint: string;
  /** This is the id of the resumable upload that spent it. */
  upload?: string;
}

export function isClaimKey(key: unknown): key is string {
  return typeof key === 'string' && CLAIM_KEY.test(key);
}

export function expiryAfter(seconds: number, nowMs = Date.now()): string {
  return new Date(nowMs + 1000 * seconds).toISOString();
}

/** Whether clients must be told that there is no such image, though its record is still there. */
export function isGone({ expiresAt, deletedAt }: ImageRecord): boolean {
  return deletedAt !== undefined || (expiresAt !== undefined && Date.parse(expiresAt) <= Date.now());
}

/** A value that only a later release knows counts as private. */
export function isPrivateImage({ visibility = 'public' }: ImageRecord): boolean {
  return visibility !== 'public';
}

export function newId(): string {
  return randomBytes(16).toString('hex');
}

export function isId(text: string): boolean {
  return ID.test(text);
}

export function folderOf(id: string): string {
  return `${Folder.images}/${id.slice(0, 3)}/${id}`;
}

export function recordKey(id: string): string {
  return `${folderOf(id)}/record.json`;
}

export function fileName(name: string, format: OutputFormat): string {
  return `${name}.${extensionOf(format)}`;
}

export function renditionKey(id: string, name: string, format: OutputFormat): string {
  return `${folderOf(id)}/${fileName(name, format)}`;
}
