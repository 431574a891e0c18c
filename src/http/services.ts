import type { Presets } from '../../config/presets.js';
import type { Settings } from '../../config/settings.js';
import type { Pool } from '../pool/pool.js';
import type { ImageStore } from '../store/image-store.js';
import type { Metrics } from './metrics.js';

/** What routes and hooks are given. */
export interface Services {
  settings: Settings;
  pool: Pool;
  metrics: Metrics;
  presets: Presets;
  store: ImageStore;
  /** This becomes true once the process has been told to stop. */
  isDraining: boolean;
}
