import type { Upload } from '../image/pipeline/upload.js';
import type { Pool } from '../pool/pool.js';
import { timed, type Caller } from './caller.js';

/** `file` may be moved to another thread and back, and is then empty. Go on with the bytes in the result. */
export async function identifyUpload(
  pool: Pool,
  file: Uint8Array,
  page: number | undefined,
  caller: Caller,
): Promise<Upload> {
  const upload = await timed(caller, 'identify', () => pool.identifier.identify(file, page, caller.signal));
  caller.onIdentified?.(upload.info);
  return upload;
}
