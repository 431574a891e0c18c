// The shapes of the JSON responses, for the API description. A test checks real responses against them.
import { z } from 'zod';
import { STATUS_BY_CODE, type ErrorCode } from '../errors.js';
import { INPUT_FORMATS, OUTPUT_FORMATS } from '../image/formats/registry.js';
import { METRIC_NAMES } from '../image/plan/options.js';
import { reportable, WARNINGS, type WarningCode } from '../image/warnings.js';

const size = { width: z.int(), height: z.int() };
const warning = z.enum(reportable(Object.keys(WARNINGS) as WarningCode[]));

const violation = z.strictObject({
  code: z.enum(Object.keys(STATUS_BY_CODE) as ErrorCode[]),
  detail: z.string().describe('The cause and the remedy.'),
  option: z.string().optional(),
  setting: z.string().optional(),
  limit: z.number().optional(),
  actual: z.number().optional(),
});

const Problem = violation.extend({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  retryable: z.boolean(),
  requestId: z.string().optional(),
  retryAfterSeconds: z.int().optional(),
  nearest: z.strictObject({ quality: z.int().optional(), score: z.number().optional(), bytes: z.int() }).optional(),
});

const Probe = z.strictObject({
  format: z.enum(INPUT_FORMATS),
  mime: z.string(),
  bytes: z.int(),
  ...size,
  orientation: z.int(),
  frames: z.int(),
  durationMs: z.number().nullable(),
  loop: z.int().nullable(),
  bitDepth: z.int(),
  channels: z.int(),
  hasAlpha: z.boolean(),
  progressive: z.boolean(),
  color: z.strictObject({
    model: z.string(),
    icc: z.boolean(),
    cicp: z.strictObject({ primaries: z.int(), transfer: z.int(), matrix: z.int(), fullRange: z.boolean() }).nullable(),
    hdr: z.enum(['pq', 'hlg']).nullable(),
  }),
  metadata: z.record(z.enum(['exif', 'xmp', 'iptc', 'icc', 'gps']), z.boolean()),
  gainMap: z.boolean(),
  codec: z.record(z.string(), z.unknown()).describe('Detail that only this format has.'),
  estimate: z.strictObject({ memoryBytes: z.int(), memoryCeilingBytes: z.int() }),
  accepted: z.boolean(),
  violations: z.array(violation),
  warnings: z.array(z.strictObject({ code: warning, detail: z.string() })),
  output: z.strictObject({ format: z.enum(OUTPUT_FORMATS), mime: z.string(), ...size, frames: z.int() }),
});

export const RESPONSES = {
  Problem,
  Probe,
  Comparison: z.strictObject({
    metric: z.enum(METRIC_NAMES),
    score: z.number(),
    rawDistance: z.number(),
    dissimilarity: z.number(),
    meanOffset: z.array(z.number()),
    estimates: z.record(z.enum(['ssimulacra2', 'dssim', 'butteraugli']), z.number()).optional(),
    features: z.array(z.number()).optional(),
    warnings: z.array(warning),
  }),
  Image: z.strictObject({
    version: z.int(),
    id: z.string(),
    createdAt: z.string(),
    preset: z.string(),
    source: Probe,
    placeholder: z.strictObject({ thumbhash: z.string(), color: z.string() }),
    renditions: z.record(
      z.string(),
      z.strictObject({
        url: z.string(),
        format: z.enum(OUTPUT_FORMATS),
        ...size,
        frames: z.int(),
        bytes: z.int(),
        sha256: z.string(),
        warnings: z.array(warning),
      }),
    ),
  }),
  Ticket: z.strictObject({
    ticket: z.string(),
    url: z.string(),
    preset: z.string(),
    maxBytes: z.int(),
    expiresAt: z.string(),
  }),
  Formats: z.strictObject({
    formats: z.record(
      z.enum(INPUT_FORMATS),
      z.looseObject({ mime: z.string(), read: z.boolean(), write: z.boolean() }),
    ),
    limits: z.record(z.string(), z.unknown()),
    presets: z.array(z.string()),
  }),
  Status: z.strictObject({ status: z.string() }),
};
