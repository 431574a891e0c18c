// Takes in a request's body, within its limits of size, time and memory.
import type { IncomingMessage } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { failure, PixelgateError } from '../errors.js';
import { settingName, type Limits } from '../image/plan/limits.js';
import { uploadTooLarge } from '../image/plan/preflight.js';
import { createHeaderCheck } from '../upload/header-check.js';
import { UploadBuffer } from '../upload/upload-buffer.js';
import { FORM_OVERHEAD_BYTES, readForm, type FileSink, type FormHandler } from './multipart.js';
import type { Services } from './services.js';

export interface BodyRules extends Omit<FormHandler, 'onFile'> {
  maxFiles: number;
  /** Whether an image that is past a limit is refused, and so can be refused early. */
  enforcesLimits: boolean;
  limits: Limits;
}

export interface ReceivedFile {
  name: string;
  bytes: Uint8Array;
}

/** The requests whose clients wait for our word before they send. */
export const awaitingContinue = new WeakSet<IncomingMessage>();

/** Tells a waiting client to send its file, unless the file would come compressed. */
export function acceptBody({ raw, headers }: FastifyRequest, reply: FastifyReply): void {
  if (!/^(identity)?$/i.test(headers['content-encoding'] ?? ''))
    throw failure('malformed_request', 'The body has a Content-Encoding. Send the image as it is.');
  if (awaitingContinue.has(raw)) reply.raw.writeContinue();
}

function readRaw(raw: IncomingMessage, sink: FileSink): Promise<void> {
  return new Promise((resolve, reject) => {
    const append = (chunk: Buffer): void => {
      try {
        sink.append(chunk);
      } catch (error) {
        raw.off('data', append);
        reject(error);
      }
    };
    raw.on('data', append).once('end', resolve);
  });
}

/** Ends `reading` early if the client leaves, takes too long, or sends more than `maxBytes`. */
function supervise(
  request: FastifyRequest,
  reading: Promise<void>,
  maxBytes: number,
  limits: Limits,
  timeoutMs: number,
): Promise<void> {
  const { raw, pixelgate: context } = request;
  let timer: NodeJS.Timeout;
  return new Promise<void>((resolve, reject) => {
    reading.then(resolve, reject);
    context.signal.throwIfAborted();
    const setting = settingName('uploadTimeoutMs');
    const limit = timeoutMs;
    const detail = `The upload did not arrive within ${limit} ms (${setting}). Send it again, or a smaller file.`;
    timer = setTimeout(() => reject(new PixelgateError({ code: 'upload_timeout', detail, setting, limit })), timeoutMs);
    let total = 0;
    raw.prependListener(
      'data',
      (chunk: Buffer) => (total += chunk.length) > maxBytes && reject(uploadTooLarge(limits, total)),
    );
    context.signal.addEventListener('abort', () => reject(context.signal.reason));
  }).finally(() => clearTimeout(timer));
}

export async function receiveBody(
  request: FastifyRequest,
  reply: FastifyReply,
  rules: BodyRules,
  { settings }: Services,
): Promise<ReceivedFile[]> {
  const { limits, maxFiles } = rules;
  const { reservation } = request.pixelgate;
  const isForm = request.isMultipart();
  const declared =
    request.headers['content-length'] === undefined ? undefined : Number(request.headers['content-length']);
  const maxBytes = isForm ? maxFiles * limits.maxUploadBytes + FORM_OVERHEAD_BYTES : limits.maxUploadBytes;
  if (declared !== undefined && declared > maxBytes) throw uploadTooLarge(limits, declared);
  reservation.expect(declared ?? 0);
  acceptBody(request, reply);

  const buffers: { name: string; buffer: UploadBuffer }[] = [];
  const onFile = (name: string): FileSink => {
    if (buffers.length === maxFiles)
      throw failure('malformed_request', `The form has too many files. Send exactly ${maxFiles}.`);
    const buffer = new UploadBuffer(declared, limits, reservation);
    const checkHeader = createHeaderCheck(limits, rules.enforcesLimits);
    buffers.push({ name, buffer });
    return {
      append(chunk) {
        buffer.append(chunk);
        if (buffer.bytes.length !== declared) checkHeader(buffer.bytes);
      },
    };
  };
  const reading = isForm ? readForm(request, { ...rules, onFile }) : readRaw(request.raw, onFile(''));
  await supervise(request, reading, maxBytes, limits, settings.uploadTimeoutMs);
  return buffers.map(({ name, buffer }) => ({ name, bytes: buffer.bytes })).filter(({ bytes }) => bytes.length > 0);
}

export async function receiveText(
  request: FastifyRequest,
  reply: FastifyReply,
  maxBytes: number,
  { pool, settings }: Services,
): Promise<string> {
  let text = Buffer.alloc(0);
  const append = (chunk: Uint8Array): void => {
    text = Buffer.concat([text, chunk]);
    if (text.length > maxBytes)
      throw failure('malformed_request', `The body is over ${maxBytes} bytes. This route takes only options.`);
  };
  if (awaitingContinue.has(request.raw)) reply.raw.writeContinue();
  await supervise(request, readRaw(request.raw, { append }), Infinity, pool.limits, settings.uploadTimeoutMs);
  return text.toString();
}
