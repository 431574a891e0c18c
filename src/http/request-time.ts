import type { Settings } from '../../config/settings.js';
import { maxQueueWaitMs } from '../pool/job-queue.js';

const STORE_ATTEMPTS = 3;
const MARGIN_MS = 5000;

/** The longest that an ordinary request takes if every stage uses its whole time. A drain, or a proxy, must wait as long. */
export function longestRequestMs(settings: Settings): number {
  const { uploadTimeoutMs, jobTimeoutMs, reviewTimeoutMs, storeTimeoutMs } = settings;
  const inPoolMs = maxQueueWaitMs(jobTimeoutMs) + jobTimeoutMs;
  return uploadTimeoutMs + inPoolMs + reviewTimeoutMs + STORE_ATTEMPTS * storeTimeoutMs + MARGIN_MS;
}
