// The public description of an image.
import { hdrKindOf } from '../color/cicp.js';
import type { Problem } from '../../errors.js';
import { mimeOf, type InputFormat, type OutputFormat } from '../formats/registry.js';
import { orientSize } from '../geometry.js';
import type { Cicp, ColorModel, ImageInfo } from '../header/image-info.js';
import { WARNINGS, type WarningCode } from '../warnings.js';
import type { Preflight } from './preflight.js';

export interface Probe {
  format: InputFormat;
  mime: string;
  bytes: number;
  /** As shown: after orientation and the file's own crop. */
  width: number;
  height: number;
  orientation: number;
  frames: number;
  /** Null for a still. */
  durationMs: number | null;
  loop: number | null;
  bitDepth: number;
  channels: number;
  hasAlpha: boolean;
  progressive: boolean;
  color: { model: ColorModel; icc: boolean; cicp: Cicp | null; hdr: 'pq' | 'hlg' | null };
  metadata: { exif: boolean; xmp: boolean; iptc: boolean; icc: boolean; gps: boolean };
  gainMap: boolean;
  codec: Record<string, unknown>;
  estimate: { memoryBytes: number; memoryCeilingBytes: number };
  accepted: boolean;
  violations: Problem[];
  warnings: { code: WarningCode; detail: string }[];
  output: { format: OutputFormat; mime: string; width: number; height: number; frames: number };
}

export function toProbe(info: ImageInfo, { plan, estimate, violations, warnings }: Preflight): Probe {
  const { format, animation, color, metadata } = info;
  return {
    format,
    mime: mimeOf(format),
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
