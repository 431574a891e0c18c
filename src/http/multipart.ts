// Sorts the parts of a form into options and files by what they hold: clients label them in every possible way.
import type { FastifyRequest } from 'fastify';
import { failure, invalidOption, PixelgateError } from '../errors.js';

const MAX_PARTS = 100;
const MAX_FIELD_BYTES = 16 * 1024;
/** A form may be this much larger than its files, for boundaries, part headers and fields. */
export const FORM_OVERHEAD_BYTES = 256 * 1024;
// eslint-disable-next-line no-control-regex -- every image has one of these near its start, and no text does
const BINARY = /[\0-\x08\x0e-\x1f]/;

export interface FileSink {
  append(chunk: Uint8Array): void;
}

export interface FormHandler {
  /** Takes note of a text field that is no option. Without this, such a field goes to `onOption`, which refuses it. */
  onIgnoredField?(name: string): void;
  isOption(name: string): boolean;
  onOption(name: string, value: string): void;
  onFile(name: string): FileSink;
}

const DISCARD: FileSink = { append() {} };

function isBinary(bytes: Buffer): boolean {
  return BINARY.test(bytes.toString('latin1'));
}

function isIgnored(name: string, handler: FormHandler): boolean {
  return handler.onIgnoredField !== undefined && !handler.isOption(name);
}

/** Decides where a part with no file name goes, once it has grown too long to be an option. */
function sinkForLongField(name: string, head: Buffer, handler: FormHandler): FileSink {
  if (isBinary(head)) return handler.onFile(name);
  if (handler.isOption(name)) throw invalidOption(name, `is over ${MAX_FIELD_BYTES} bytes long`);
  return isIgnored(name, handler) ? DISCARD : handler.onFile(name);
}

export async function readForm(request: FastifyRequest, handler: FormHandler): Promise<void> {
  // Each of these replaces what a host app may have set for its own forms.
  const limits = { parts: MAX_PARTS + 1, files: Infinity, fileSize: Infinity, headerPairs: 16, headerSize: 8192 };
  let count = 0;
  try {
    for await (const part of request.files({ isPartAFile: () => true, limits })) {
      if (++count > MAX_PARTS)
        throw failure('malformed_request', `The form has more than ${MAX_PARTS} parts. Send one file and its options.`);
      const name = part.fieldname ?? '';
      const mayBeOption = name !== '' && (part.filename === undefined || handler.isOption(name));
      let head = Buffer.alloc(0);
      let sink: FileSink | undefined;
      for await (const chunk of part.file as AsyncIterable<Buffer>) {
        const bytes = sink ? chunk : (head = Buffer.concat([head, chunk]));
        if (!mayBeOption) sink ??= handler.onFile(name);
        else if (head.length > MAX_FIELD_BYTES) sink ??= sinkForLongField(name, head, handler);
        sink?.append(bytes);
      }
      // A form sends an empty part for every control that was left blank.
      if (sink || head.length === 0) continue;
      if (isBinary(head)) handler.onFile(name).append(head);
      else if (isIgnored(name, handler)) handler.onIgnoredField?.(name);
      else handler.onOption(name, head.toString());
    }
  } catch (error) {
    if (error instanceof PixelgateError) throw error;
    throw failure(
      'malformed_request',
      'The multipart body is broken or cut short. Check its boundary, or send the image as the raw body.',
      error,
    );
  }
}
