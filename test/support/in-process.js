// Runs the pipeline from source, in the test's own thread, and counts the work that it does.
import sharp from 'sharp';
import { presetFrom } from '../../config/presets.js';
import { limitsOf, loadSettings } from '../../config/settings.js';
import { NO_HELPERS } from '../../src/image/codec/helpers.js';
import { identify } from '../../src/image/formats/identify.js';
import { Workspace } from '../../src/image/kernels/workspace.js';
import { makeRenditions } from '../../src/image/pipeline/renditions.js';
import { transcode } from '../../src/image/pipeline/transcode.js';
import { parseOptions } from '../../src/image/plan/options.js';
import { preflight } from '../../src/image/plan/preflight.js';
import { preflightRenditions } from '../../src/image/plan/renditions.js';

const limits = limitsOf(loadSettings({}));
const workspace = new Workspace(2 ** 28);

/** `kernelCalls` mostly counts rows, and `nativeCalls` counts the pictures that libwebp was given. */
async function counting(run, { checkStop = () => {}, deadline = Infinity } = {}) {
  const counts = { kernelCalls: 0, nativeCalls: 0, allocatedBytes: 0 };
  const counted = (kernel) =>
    typeof kernel === 'function' ? (...values) => (counts.kernelCalls++, kernel(...values)) : kernel;
  const work = Object.assign(Object.create(workspace), {
    kernels: Object.fromEntries(Object.entries(workspace.kernels).map(([name, kernel]) => [name, counted(kernel)])),
    allocate: (length) => ((counts.allocatedBytes += length), workspace.allocate(length)),
    checkStop: () => checkStop(counts),
  });
  const engines = { native: async () => async (encode) => (counts.nativeCalls++, new Uint8Array(await encode(sharp))) };
  try {
    return { ...(await run({ work, engines, limits, helpers: NO_HELPERS, deadline })), counts };
  } finally {
    workspace.releaseAll();
  }
}

export function transcodeHere(bytes, query) {
  const info = identify(bytes);
  const { plan, violations } = preflight(info, parseOptions(new Map(new URLSearchParams(query))), limits);
  if (violations[0]) throw new Error(violations[0].detail);
  return counting((host) => transcode({ bytes, info }, plan, host));
}

export function renditionsHere(bytes, preset, control) {
  const info = identify(bytes);
  const plans = preflightRenditions(presetFrom(preset, limits), () => info, limits);
  return counting((host) => makeRenditions(bytes, plans, host), control);
}
