import type { Settings } from '../../config/settings.js';
import type { Pool } from '../../workers/pool.js';
import type { Metrics } from './metrics.js';

/** What routes and hooks are given. */
export interface Services {
  settings: Settings;
  pool: Pool;
  metrics: Metrics;
}
