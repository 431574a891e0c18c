// Every setting, read once from the environment.
import { availableParallelism, totalmem } from 'node:os';
import { z } from 'zod';
import { quote } from '../src/errors.js';
import { EXTRA_FORMATS, OUTPUT_FORMATS, STANDARD_FORMATS } from '../src/image/formats/registry.js';
import { didYouMean } from '../src/image/options/suggest.js';
import { byteSize, milliseconds } from '../src/image/options/units.js';
import { boolean, integer, oneOf } from '../src/image/options/values.js';
import { settingName, type Limits } from '../src/image/plan/limits.js';
import { isQuoted, quotesFault } from './env-syntax.js';
import { loadFonts } from './fonts.js';
import {
  baseUrl,
  endpointUrl,
  formatList,
  listenAddress,
  originList,
  rateLimit,
  redisUrl,
  secretList,
  storeLocation,
  webhookSecrets,
  widthList,
  type RateLimit,
} from './values.js';
import { FolderError, loadWatermarks } from './watermarks.js';

const MIB = 2 ** 20;
const GIB = 2 ** 30;
const MAX_TIMER_MS = 2 ** 31 - 1;
const MAX_WORKERS = 256;
const MEMORY_SHARE = 0.6;
/** A worker holds memory outside the budget even when idle, so by default there is one for this much of the budget. */
const BUDGET_MIB_PER_WORKER = 300;
const QUEUE_PER_WORKER = 16;
/** A page shows many pictures for each one that is uploaded. */
const READS_PER_REQUEST = 100;
const OWNER_SHARE = 0.1;
const MAX_RESUMABLE_MS = 7 * 86_400_000;
/** These may hold a password or a key, so no message quotes them. */
const SECRET_SETTINGS = ['apiKeys', 'signingKeys', 'redisUrl', 'webhookUrl', 'webhookSecret', 'reviewUrl'];
const UNPREFIXED: Record<string, string> = { port: 'PORT', host: 'HOST', logLevel: 'LOG_LEVEL' };

function availableMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

/** `shown` is the default as the manual gives it. */
function setting<T extends z.ZodType>(schema: T, shown: string, description: string): T {
  return schema.meta({ shown, description });
}

/** Gives a setting a default that is written as a user would write it. */
function withDefault<T>(
  schema: z.ZodType<T, string>,
  text: string,
  description: string,
): z.ZodPrefault<z.ZodType<T, string>> {
  return setting(schema.prefault(text), text ? `\`${text}\`` : 'none', description);
}

export const settingsSchema = z.object({
  port: withDefault(integer(0, 65535), '8080', 'The port to listen on; 0 picks a free one.'),
  host: withDefault(
    listenAddress(),
    '127.0.0.1',
    'The address to listen on; `::` is all, IPv6 and IPv4. Off loopback, set API keys or allow anonymous use.',
  ),
  logLevel: withDefault(
    oneOf(['fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent']),
    'info',
    'From `fatal` to `trace`, or `silent`.',
  ),

  maxUploadBytes: withDefault(byteSize(1, 2 * GIB - 1), '100MiB', 'The largest upload or fetched source.'),
  maxSide: withDefault(integer(1, 1_000_000), '65535', 'The longest side in pixels, in or out.'),
  maxPixels: withDefault(integer(1), '210000000', 'The most pixels in a frame, in or out. Phones shoot 200 million.'),
  maxFrames: withDefault(integer(1), '3000', 'The most frames that a job may decode.'),
  maxTotalPixels: withDefault(
    integer(1),
    '1000000000',
    'The most pixels over all frames that a job decodes, or writes.',
  ),
  jobMemoryBytes: withDefault(
    byteSize(16 * MIB, 64 * GIB),
    '1GiB',
    'The most memory for one job. Never more than the total.',
  ),
  totalMemoryBytes: setting(
    byteSize(16 * MIB, 2 ** 50).default(() => Math.floor(MEMORY_SHARE * availableMemory())),
    "60% of the container's or machine's memory",
    'For all uploads, jobs and answers in flight.',
  ),
  jobTimeoutMs: withDefault(milliseconds(1, MAX_TIMER_MS), '30s', 'How long a job may run.'),
  uploadTimeoutMs: withDefault(
    milliseconds(1, MAX_TIMER_MS),
    '2m',
    'How long an upload, a fetch, or the reading of an answer may take.',
  ),
  workers: setting(
    integer(1, MAX_WORKERS).optional(),
    `one a core, and at most one for each ${BUDGET_MIB_PER_WORKER} MiB of the total memory`,
    'How many jobs run at once.',
  ),
  maxQueue: setting(integer(0).optional(), `${QUEUE_PER_WORKER} a worker`, 'How many jobs may wait for a worker.'),
  codecSocket: withDefault(
    z.string(),
    '',
    'The path of a socket on which `pixelgate codec` listens. With it, the codec process runs there and not as a child.',
  ),

  inputFormats: withDefault(formatList(STANDARD_FORMATS), 'all', 'The formats that may be read.'),
  extraFormats: withDefault(
    formatList(EXTRA_FORMATS),
    '',
    'Further formats to read: any of `svg`, `pdf`, `psd`, `ico` and `raw`.',
  ),
  outputFormats: withDefault(formatList(OUTPUT_FORMATS), 'all', 'The formats that may be written.'),
  allowRecover: withDefault(boolean(), 'false', 'Whether requests may use `integrity=recover`.'),
  nativeEncoders: withDefault(
    boolean(),
    'true',
    'Encode AVIF and lossless WebP with sharp. With `false` no native codec is loaded.',
  ),
  resetLibvips: withDefault(
    boolean(),
    'true',
    "Restore libvips's memory after each job that used it. `false` is faster, and lets uploads share that heap.",
  ),

  apiKeys: withDefault(secretList(), '', 'Keys for the `/v1` routes. List several to rotate them.'),
  allowAnonymous: withDefault(boolean(), 'false', 'Serve without keys off loopback, or under any host name.'),
  rateLimit: withDefault(
    rateLimit(),
    'off',
    'For each key, or else each address: `100/minute`, `10/second`. A bare number is a minute.',
  ),
  readRateLimit: setting(
    rateLimit().optional(),
    `${READS_PER_REQUEST} times the rate limit`,
    'The same for renditions, renders and the parts of resumable uploads, which are counted apart.',
  ),
  trustedProxies: withDefault(
    integer(0, 16),
    '0',
    "How many proxies stand in front, whose `X-Forwarded-For` gives a client's address.",
  ),
  corsOrigins: withDefault(originList(true), '', 'Origins whose pages may call the service, or `*`.'),
  sourceOrigins: withDefault(
    originList(false),
    '',
    'Origins that `url=` may fetch from. `https://*.example.com` covers subdomains.',
  ),
  publicRenditions: withDefault(
    boolean(),
    'false',
    'Serve stored renditions without a key, to anyone who has their URL.',
  ),
  publicWidths: withDefault(widthList(), '', 'Widths that `/v1/render/:id` serves with no key or signature.'),
  roundPublicWidths: withDefault(
    boolean(),
    'false',
    'Give a stranger who asks for another `width`, or for a `height`, the next public width in place of a 403.',
  ),
  signingKeys: withDefault(secretList(), '', 'Keys for signed links. The first signs; list several to rotate them.'),
  publicUrl: withDefault(
    baseUrl(),
    '',
    'Where clients reach the service. With it, every URL in an answer is absolute.',
  ),
  playground: withDefault(boolean(), 'true', 'Serve the playground at `/`.'),

  store: withDefault(storeLocation(), './data', 'A folder, which is made if it is missing, or `s3://bucket/prefix`.'),
  s3PathStyle: setting(
    boolean().optional(),
    '`true` with `AWS_ENDPOINT_URL`',
    "Name the bucket in a request's path, and not in its host name.",
  ),
  presets: withDefault(z.string(), '', 'The path of a JSON file of presets, besides the built-in `web` and `library`.'),
  watermarks: withDefault(z.string(), '', 'A folder of pictures for `watermark.name`. It is read at start-up.'),
  fonts: withDefault(
    z.string(),
    '',
    'A folder of TrueType or OpenType fonts for the text in SVGs. It is read at start-up.',
  ),
  maxRenders: withDefault(integer(0, 1000), '50', 'How many renders are kept for each image, besides its public ones.'),
  maxRenderBytes: withDefault(byteSize(0, 2 * GIB), '64MiB', 'How much room those may take, for each image.'),
  storeTimeoutMs: withDefault(
    milliseconds(1, MAX_TIMER_MS),
    '10s',
    'How long each of three attempts at a request to a bucket may take.',
  ),
  sweepAfterMs: withDefault(
    milliseconds(1000, MAX_TIMER_MS),
    '1h',
    'The age at which an unfinished write is swept. The same on every replica.',
  ),
  resumableQuotaBytes: withDefault(
    byteSize(1, 2 ** 50),
    '10GiB',
    'The most that unfinished resumable uploads may hold, on all replicas together.',
  ),
  resumableOwnerQuotaBytes: setting(
    byteSize(1, 2 ** 50).optional(),
    'a tenth of that',
    'The most of it that one owner may hold, or one ticket that has no owner. One upload is always allowed.',
  ),
  resumableExpiryMs: withDefault(
    milliseconds(1000, MAX_RESUMABLE_MS),
    '1d',
    'How long a resumable upload may take. The same on every replica.',
  ),

  webhookUrl: withDefault(endpointUrl(), '', 'Where `image.created` and `image.deleted` are sent.'),
  webhookSecret: withDefault(
    webhookSecrets(),
    '',
    'Signs webhooks and reviews: `whsec_` and base64. List several to rotate them.',
  ),
  webhookTimeoutMs: withDefault(milliseconds(1, 600_000), '15s', 'How long the receiver may take to answer a webhook.'),
  reviewUrl: withDefault(endpointUrl(), '', 'A service that must accept each image before it is stored.'),
  reviewTimeoutMs: withDefault(milliseconds(1, 600_000), '10s', 'How long the reviewer may take to answer.'),

  redisUrl: withDefault(redisUrl(), '', 'Where replicas count requests for the rate limit together.'),
  keepAliveTimeoutMs: withDefault(
    milliseconds(1000, 86_400_000),
    '72s',
    'How long an idle connection stays open. It must be longer than your load balancer keeps one.',
  ),
  drainDelayMs: withDefault(
    milliseconds(0, MAX_TIMER_MS),
    '0',
    'After SIGTERM, how long `/readyz` fails while requests are still taken.',
  ),
});

export type Settings = z.output<typeof settingsSchema> & {
  workers: number;
  maxQueue: number;
  readRateLimit: RateLimit | null;
  resumableOwnerQuotaBytes: number;
  isStoreDefault: boolean;
  /** This is true for the plugin in another program's app. */
  isEmbedded?: boolean;
};

export class SettingsError extends Error {
  override readonly name = 'SettingsError';
}

export function variableOf(key: string): string {
  return UNPREFIXED[key] ?? settingName(key);
}

export function defaultWorkers(totalMemoryBytes: number, cores: number): number {
  return Math.max(1, Math.min(cores, MAX_WORKERS, Math.floor(totalMemoryBytes / (BUDGET_MIB_PER_WORKER * MIB))));
}

function faultOf(key: string, given: Record<string, string | undefined>, expected: string): string {
  if (isQuoted(given[key])) return quotesFault(variableOf(key));
  const found = SECRET_SETTINGS.includes(key) ? '' : `, but is ${quote(given[key] ?? '')}`;
  return `${variableOf(key)} must be ${expected}${found}.`;
}

/** An empty variable counts as unset. */
export function loadSettings(env: Record<string, string | undefined>): Settings {
  const given = Object.fromEntries(
    Object.keys(settingsSchema.shape).map((key) => [key, env[variableOf(key)]?.trim() || undefined]),
  );
  const result = settingsSchema.safeParse(given);
  if (!result.success) {
    const faults = result.error.issues.map(({ path, message }) => faultOf(String(path[0]), given, message));
    throw new SettingsError(faults.join('\n'));
  }
  const { maxQueue, jobMemoryBytes, totalMemoryBytes, rateLimit: rate, webhookUrl, webhookSecret } = result.data;
  const { workers = defaultWorkers(totalMemoryBytes, availableParallelism()) } = result.data;
  const { readRateLimit = rate && { ...rate, requests: READS_PER_REQUEST * rate.requests } } = result.data;
  const { resumableQuotaBytes, resumableOwnerQuotaBytes } = result.data;
  if (result.data.roundPublicWidths && result.data.publicWidths.length === 0)
    throw new SettingsError(`${variableOf('roundPublicWidths')} needs ${variableOf('publicWidths')} to round to.`);
  if (result.data.fonts && !result.data.extraFormats.includes('svg'))
    throw new SettingsError(
      `${variableOf('fonts')} is only for SVG, which ${variableOf('extraFormats')} does not name.`,
    );
  if (webhookUrl && webhookSecret.length === 0)
    throw new SettingsError(
      `${variableOf('webhookUrl')} needs ${variableOf('webhookSecret')}, so that the receiver can tell who sends.`,
    );
  return {
    ...result.data,
    workers,
    readRateLimit,
    resumableOwnerQuotaBytes: resumableOwnerQuotaBytes ?? Math.ceil(OWNER_SHARE * resumableQuotaBytes),
    isStoreDefault: given.store === undefined,
    maxQueue: maxQueue ?? QUEUE_PER_WORKER * workers,
    jobMemoryBytes: Math.min(jobMemoryBytes, totalMemoryBytes),
  };
}

/** Warns of likely misspellings. They cannot be errors: Kubernetes sets such variables for a service named pixelgate. */
function unknownVariableWarnings(env: Record<string, string | undefined>): string[] {
  const known = Object.keys(settingsSchema.shape).map(variableOf);
  return Object.keys(env)
    .filter((name) => /^PIXELGATE_(?!PORT|SERVICE_)/.test(name) && !known.includes(name))
    .map((name) => {
      const suggestion = didYouMean(name, known) ?? didYouMean(name.replace('PIXELGATE_', ''), known);
      return `${name} is not a setting, and is ignored${suggestion ? `; ${suggestion}` : ''}`;
    });
}

/** A key or a folder may really have quotes round it, and then works, so quotes that make no wrong value only warn. */
export function variableWarnings(env: Record<string, string | undefined>): string[] {
  const quoted = Object.keys(env).filter((name) => /^(PIXELGATE_|AWS_|OTEL_|HOST$)/.test(name) && isQuoted(env[name]));
  return [...unknownVariableWarnings(env), ...quoted.map(quotesFault)];
}

function readFolder<T>(settings: Settings, key: 'watermarks' | 'fonts', load: (folder: string) => T[]): T[] {
  const folder = settings[key];
  try {
    return folder ? load(folder) : [];
  } catch (error) {
    if (!(error instanceof FolderError) && !(error as NodeJS.ErrnoException).syscall) throw error;
    throw new SettingsError(`${variableOf(key)} (${folder}): ${(error as Error).message}`);
  }
}

/** These are the only settings that workers and clients see. */
export function limitsOf(settings: Settings): Limits {
  const { maxUploadBytes, maxSide, maxPixels, maxFrames, maxTotalPixels, jobMemoryBytes, jobTimeoutMs } = settings;
  const { inputFormats, outputFormats, allowRecover, nativeEncoders, resetLibvips } = settings;
  return {
    maxUploadBytes,
    maxSide,
    maxPixels,
    maxFrames,
    maxTotalPixels,
    jobMemoryBytes,
    jobTimeoutMs,
    inputFormats: [...inputFormats, ...settings.extraFormats],
    outputFormats,
    allowRecover,
    nativeEncoders,
    resetLibvips,
    watermarks: readFolder(settings, 'watermarks', loadWatermarks),
    fonts: readFolder(settings, 'fonts', loadFonts),
  };
}
