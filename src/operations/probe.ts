// Describes an image, and says what a transcode with the same options would do.
import type { SourceRules } from '../fetch/client.js';
import { download } from '../fetch/download.js';
import { identifyRemote } from '../fetch/remote-probe.js';
import { hdrKindOf } from '../image/color/cicp.js';
import { formatNamed, mimeOf } from '../image/formats/registry.js';
import { orientSize } from '../image/geometry.js';
import type { ImageInfo } from '../image/header/image-info.js';
import type { Limits } from '../image/plan/limits.js';
import type { Options } from '../image/plan/options.js';
import { preflight } from '../image/plan/preflight.js';
import type { Probe } from '../image/plan/probe.js';
import { WARNINGS } from '../image/warnings.js';
import type { Pool } from '../pool/pool.js';
import { timed, type Caller } from './caller.js';
import { identifyUpload } from './identify-upload.js';

/** `accept` is the request's Accept header. */
export function probeOf(info: ImageInfo, options: Options, limits: Limits, accept?: string): Probe {
  const { plan, estimate, violations, warnings } = preflight(info, options, limits, accept);
  const { name: format, mime } = formatNamed(info.format);
  const { animation, color, metadata } = info;
  return {
    format,
    mime,
    bytes: info.bytes,
    ...orientSize(info, info.orientation),
    orientation: info.orientation,
    frames: info.frames,
    durationMs: animation?.delaysMs.reduce((sum, delay) => sum + delay, 0) ?? null,
    loop: animation?.loop ?? null,
    bitDepth: info.bitDepth,
    channels: info.channels,
    hasAlpha: info.hasAlpha,
    progressive: info.progressive,
    color: { model: color.model, icc: !!color.icc, cicp: color.cicp ?? null, hdr: hdrKindOf(color.cicp) ?? null },
    metadata: {
      exif: !!metadata.exif,
      xmp: !!metadata.xmp,
      iptc: !!metadata.iptc,
      icc: !!color.icc,
      gps: metadata.gps,
    },
    gainMap: info.gainMap,
    codec: info.codec,
    estimate: { memoryBytes: estimate.memoryBytes, memoryCeilingBytes: estimate.memoryCeilingBytes },
    accepted: violations.length === 0,
    violations,
    warnings: warnings.map((code) => ({ code, detail: WARNINGS[code].detail })),
    output: { format: plan.format, mime: mimeOf(plan.format), ...plan.canvas, frames: plan.frames.count },
  };
}

export async function probe(
  pool: Pool,
  file: Uint8Array,
  options: Options,
  caller: Caller,
  accept?: string,
): Promise<Probe> {
  const { info } = await identifyUpload(pool, file, options.frame, caller);
  return probeOf(info, options, pool.limits, accept);
}

/** Fetches only as much of the file as its parser reads, unless a worker must inspect all of it. */
export async function probeRemote(
  services: { pool: Pool; settings: SourceRules },
  url: string,
  options: Options,
  caller: Caller,
  accept?: string,
): Promise<Probe> {
  const info = await timed(caller, 'fetch', () => identifyRemote(url, options.frame, caller, services));
  if (!info.isProvisional) return probeOf(info, options, services.pool.limits, accept);
  caller.reservation.hold(0);
  const file = await timed(caller, 'fetch', () => download(url, false, caller, services));
  return probe(services.pool, file, options, caller, accept);
}
