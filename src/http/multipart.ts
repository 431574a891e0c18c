// Sorts the parts of a form into options and files by what they hold: clients label them in every possible way.
import type { FastifyRequest } from 'fastify';
import { failure, PixelgateError } from '../errors.js';

const MAX_PARTS = 100;
const MAX_FIELD_BYTES = 2048;
/** A form may be this much larger than its files, for boundaries, part headers and fields. */
export const FORM_OVERHEAD_BYTES = 256 * 1024;
// eslint-disable-next-line no-control-regex -- every image signature holds one of these, or a byte that is not UTF-8
const BINARY = /[\0-\x08\x0e-\x1f\ufffd]/;

export interface FileSink {
  append(chunk: Uint8Array): void;
}

export interface FormHandler {
  isOption(name: string): boolean;
  onOption(name: string, value: string): void;
  onFile(name: string): FileSink;
}

export async function readForm(request: FastifyRequest, handler: FormHandler): Promise<void> {
  const limits = { parts: MAX_PARTS + 1, fileSize: Infinity, headerPairs: 16, headerSize: 8192 };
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
        if (!mayBeOption || head.length > MAX_FIELD_BYTES) (sink ??= handler.onFile(name)).append(bytes);
      }
      // A form sends an empty part for every control that was left blank.
      if (sink || head.length === 0) continue;
      if (BINARY.test(head.toString())) handler.onFile(name).append(head);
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
