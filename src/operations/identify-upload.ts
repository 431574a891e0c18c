import { PixelgateError } from '../errors.js';
import { withInspection } from '../image/header/image-info.js';
import type { Upload } from '../image/pipeline/upload.js';
import { estimateInspectionMemory } from '../image/plan/estimate-memory.js';
import { checkMemory } from '../image/plan/preflight.js';
import type { Pool } from '../pool/pool.js';
import { timed, type Caller } from './caller.js';

/** An SVG is parsed at about this rate, and a PDF opened much faster. */
const INSPECTION_MS_PER_BYTE = 1e-4;

/** Only a worker can tell the size of a drawing or a document, so that is a job of its own. */
async function inspected(pool: Pool, upload: Upload, page: number, caller: Caller): Promise<Upload> {
  const estimate = estimateInspectionMemory(upload.info, pool.limits);
  const [violation] = checkMemory(estimate, pool.limits, 'Send a smaller file');
  if (violation) throw new PixelgateError(violation);
  const inspection = await pool.run({
    ...caller,
    kind: 'inspect',
    input: { uploads: [upload], page },
    keepsUploads: true,
    estimate,
    expectedMs: INSPECTION_MS_PER_BYTE * upload.info.bytes,
  });
  return { bytes: upload.bytes, info: withInspection(upload.info, inspection) };
}

/** `file` may be moved to another thread and back, and is then empty. Go on with the bytes in the result. */
export async function identifyPage(
  pool: Pool,
  file: Uint8Array,
  page: number | undefined,
  caller: Caller,
): Promise<Upload> {
  const queuedBefore = caller.usage.queueMs ?? 0;
  const identified = await timed(caller, 'identify', async () => {
    const upload = await pool.identifier.identify(file, page, caller.signal);
    return upload.info.isProvisional ? inspected(pool, upload, page ?? 0, caller) : upload;
  });
  // An inspection's wait for a worker is counted as the queue's.
  caller.stageMs.identify! -= (caller.usage.queueMs ?? 0) - queuedBefore;
  return identified;
}

/** This is `identifyPage` for the first look at a file, which is logged and counted. */
export async function identifyUpload(
  pool: Pool,
  file: Uint8Array,
  page: number | undefined,
  caller: Caller,
): Promise<Upload> {
  const upload = await identifyPage(pool, file, page, caller);
  caller.onIdentified?.(upload.info);
  return upload;
}
