// What the codec process may say. Its words reach headers, metrics, logs and stored records, so each is held to a form.
import { z } from 'zod';
import { inputOf, type OutputFormat } from '../../image/formats/registry.js';
import type { Plan } from '../../image/plan/plan.js';
import { WARNINGS, type WarningCode } from '../../image/warnings.js';
import type { Problem } from '../../problem.js';
import type { TaskKind, Tasks } from '../protocol/messages.js';
import {
  CONFINEMENTS,
  RESTART_REASONS,
  WORKER_STAGES,
  type Greeting,
  type Outcome,
  type Task,
} from '../protocol/requests.js';

const MAX_TEXT_LENGTH = 1000;
const MAX_LIST_LENGTH = 4096;
const SIGNATURE_BYTES = 20;

const text = z.string().transform((value) => value.slice(0, MAX_TEXT_LENGTH));
const name = z.string().regex(/^[\w.+-]{1,64}$/);
const count = z.int().nonnegative();
const amount = z.number().min(0).max(Number.MAX_SAFE_INTEGER);
const file = z.instanceof(Uint8Array);
const numbers = z.array(z.number()).max(MAX_LIST_LENGTH);
const warnings = z.array(z.enum(Object.keys(WARNINGS) as WarningCode[])).max(Object.keys(WARNINGS).length);
const stageMs = z.partialRecord(z.enum(WORKER_STAGES), z.number().nonnegative());

const greetingSchema: z.ZodType<Greeting> = z.object({
  version: name,
  confinement: z.array(z.enum(CONFINEMENTS)).max(CONFINEMENTS.length),
  hasNetwork: z.boolean(),
  nativeEncoders: z.boolean(),
});

/** A worker may refuse an image, but not ask a client for a key or send it away to wait. */
const problemSchema: z.ZodType<Problem> = z.object({
  code: z.enum([
    'invalid_option',
    'unsupported_format',
    'truncated_image',
    'malformed_image',
    'unsupported_feature',
    'limit_exceeded',
    'target_unreachable',
    'deadline_exceeded',
    'internal',
  ]),
  detail: text,
  option: name.optional(),
  setting: name.optional(),
  limit: z.number().optional(),
  actual: z.number().optional(),
  nearest: z.object({ quality: z.number().optional(), score: z.number().optional(), bytes: count }).optional(),
});

const transcodedSchema = z.object({
  bytes: file,
  frames: count.min(1),
  quality: z.number().min(0).max(100).optional(),
  score: z.number().optional(),
  encodes: count.optional(),
  warnings,
  stageMs,
});

const OUTPUT_SCHEMAS: { [K in TaskKind]: z.ZodType<Tasks[K]['output']> } = {
  assist: z.object({}),
  loadLibvips: z.object({}),
  start: z.object({}),
  warm: z.object({}),
  inspect: z.object({
    width: count.min(1),
    height: count.min(1),
    frames: count.min(1),
    codec: z.partialRecord(
      z.enum(['compressed', 'elements', 'pictures', 'widthPoints', 'heightPoints', 'density']),
      z.union([z.number(), z.boolean()]),
    ),
    warnings: warnings.optional(),
    drawing: z
      .object({
        sourceBytes: amount,
        heapBytes: amount,
        outsideBytes: amount,
        layers: count,
        picturePixels: amount,
        usesLibvips: z.boolean(),
      })
      .optional(),
  }),
  transcode: transcodedSchema,
  renditions: z.object({
    outputs: z.array(transcodedSchema),
    previews: z.array(file),
    placeholder: z.object({
      thumbhash: z.base64().max(64),
      blurhash: z.string().regex(/^[\w#$%*+,.:;=?@[\]^{|}~-]{6,64}$/),
      color: z.string().regex(/^#[\da-f]{6}$/),
    }),
    pdq: z.object({ hash: z.string().regex(/^[\da-f]{64}$/), quality: count.max(100) }),
    warnings,
    stageMs,
  }),
  trim: z.object({
    bounds: z.object({ left: count, top: count, width: count.min(1), height: count.min(1) }).optional(),
  }),
  compare: z.object({
    score: z.number(),
    rawDistance: z.number(),
    norm3: z.number().optional(),
    features: numbers,
    meanOffset: numbers,
    warnings,
    stageMs,
  }),
};

const outcomeSchema = z.object({
  output: z.unknown().optional(),
  problem: problemSchema.optional(),
  cause: text.optional(),
  heapBytes: count,
  retire: z.enum(RESTART_REASONS).optional(),
});

function isOfFormat(bytes: Uint8Array, format: OutputFormat): boolean {
  return inputOf({ format }).signature.test(String.fromCharCode(...bytes.subarray(0, SIGNATURE_BYTES)));
}

function fitsPlan({ bytes, frames }: Tasks['transcode']['output'], plan: Plan): boolean {
  return isOfFormat(bytes, plan.format) && frames <= plan.frames.count;
}

const ANSWERS_TASK: { [K in TaskKind]?: (output: Tasks[K]['output'], input: Tasks[K]['input']) => boolean } = {
  transcode: (output, { plan }) => fitsPlan(output, plan),
  renditions: ({ outputs, previews }, { plan }) =>
    outputs.length === plan.renditions.length &&
    outputs.every((output, index) => fitsPlan(output, plan.renditions[index]!.plan)) &&
    previews.length === plan.previews.length &&
    previews.every((preview) => isOfFormat(preview, 'jpeg')),
  trim: ({ bounds }, { plan: { canvas } }) =>
    !bounds || (bounds.left + bounds.width <= canvas.width && bounds.top + bounds.height <= canvas.height),
};

export function checkGreeting(reply: unknown): Greeting {
  return greetingSchema.parse(reply);
}

export function checkOutcome<K extends TaskKind>({ kind, input }: Task<K>, reply: unknown): Outcome<K> {
  const { output: given, ...outcome } = outcomeSchema.parse(reply);
  if (given === undefined) return outcome;
  const output = OUTPUT_SCHEMAS[kind].parse(given);
  if (ANSWERS_TASK[kind]?.(output, input) === false) throw new Error(`The result of "${kind}" does not fit its plan`);
  return { ...outcome, output };
}
