import type { Font } from '../codec/engines.js';
import type { InputFormat, OutputFormat } from '../formats/registry.js';
import type { ImageInfo } from '../header/image-info.js';

export interface Watermark {
  /** Options may name it by any of these, in lower case. */
  names: string[];
  bytes: Uint8Array;
  info: ImageInfo;
  sha256: string;
}

/** What the operator allows. Each is the setting of the same name. */
export interface Limits {
  maxUploadBytes: number;
  maxSide: number;
  maxPixels: number;
  maxFrames: number;
  maxTotalPixels: number;
  jobMemoryBytes: number;
  jobTimeoutMs: number;
  /** These include the extra formats that are on. */
  inputFormats: readonly InputFormat[];
  outputFormats: readonly OutputFormat[];
  allowRecover: boolean;
  nativeEncoders: boolean;
  resetLibvips: boolean;
  watermarks?: readonly Watermark[];
  fonts?: readonly Font[];
}

/** The environment variable behind a limit: `maxSide` is PIXELGATE_MAX_SIDE. */
export function settingName(key: string): string {
  return `PIXELGATE_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}
