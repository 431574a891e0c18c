// From a request to an image's bytes and its options, wherever each came from.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { failure, invalidOption } from '../errors.js';
import { download } from '../fetch/download.js';
import type { Limits } from '../image/plan/limits.js';
import { timed } from '../operations/caller.js';
import { receiveBody, type ReceivedFile } from './body.js';
import { GivenOptions } from './given-options.js';
import type { FormHandler } from './multipart.js';
import type { Services } from './services.js';

export const urlOption = z.string().optional().describe('Fetch the image from here, in place of a body.');

export interface UploadRules<S extends z.ZodObject> {
  schema: S;
  enforcesLimits: boolean;
  onIgnoredField?: FormHandler['onIgnoredField'];
  /** These limits replace the service's own. */
  limits?: Limits;
  /** Throws for options that the route refuses. Called before the body is read, and again if it held more. */
  check?(options: z.output<S>): void;
}

export async function receiveFiles<S extends z.ZodObject>(
  request: FastifyRequest,
  reply: FastifyReply,
  uploadRules: UploadRules<S>,
  maxFiles: number,
  services: Services,
): Promise<{ files: ReceivedFile[]; options: z.output<S> }> {
  const { schema, enforcesLimits, limits = services.pool.limits } = uploadRules;
  const given = new GivenOptions(request, schema, limits);
  // A bad query is refused before the body is asked for.
  const early = given.parse();
  const earlyCount = given.size;
  uploadRules.check?.(early);
  const rules = {
    maxFiles,
    enforcesLimits,
    onIgnoredField: uploadRules.onIgnoredField,
    limits,
    isOption: (name: string) => Object.hasOwn(schema.shape, name),
    onOption: given.add.bind(given),
  };
  const files = await timed(request.pixelgate, 'receive', () => receiveBody(request, reply, rules, services));
  const options = given.size === earlyCount ? early : given.parse();
  uploadRules.check?.(options);
  return { files, options };
}

/** Receives one image, which is the body, the file of a form, or what `url` names. */
export async function receiveImage<S extends z.ZodObject>(
  request: FastifyRequest,
  reply: FastifyReply,
  uploadRules: UploadRules<S>,
  services: Services,
): Promise<{ bytes: Uint8Array; options: Omit<z.output<S>, 'url'> }> {
  const { files, options: given } = await receiveFiles(request, reply, uploadRules, 1, services);
  const { url, ...options } = given as z.output<S> & { url?: string };
  if (url !== undefined && files[0])
    throw invalidOption('url', 'stands in for the upload, so the two cannot both be sent');
  if (url !== undefined)
    return {
      options,
      bytes: await timed(request.pixelgate, 'fetch', () =>
        download(url, uploadRules.enforcesLimits, request.pixelgate, services),
      ),
    };
  if (!files[0])
    throw failure(
      'missing_file',
      'The upload is empty. Send the image as the request body, as the file of a multipart form, or by url.',
    );
  return { bytes: files[0].bytes, options };
}
