import type { Presets } from '../../config/presets.js';
import type { Settings } from '../../config/settings.js';
import type { Renderer } from '../operations/renderer.js';
import type { ResumableUploads } from '../operations/resumable-uploads.js';
import type { Ingest } from '../operations/store-image.js';
import type { Metrics } from './metrics.js';
import type { Tracing } from './tracing/tracing.js';

/** What routes and hooks are given. */
export interface Services extends Ingest {
  settings: Settings;
  metrics: Metrics;
  tracing?: Tracing;
  presets: Presets;
  renderer: Renderer;
  uploads: ResumableUploads;
  /** A list of all images waits for this, which resolves within a few seconds of start-up. */
  firstMigration?: Promise<void>;
  /** This becomes true once the process has been told to stop. */
  isDraining: boolean;
}
