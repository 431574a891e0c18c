// Workers that would otherwise be idle, and what a job may ask of them.
import type { PackedRaster } from '../raster/raster.js';
import type { EncodeSettings } from './codec.js';
import type { WrappedItem } from '../formats/heif/coded.js';

/** Plain data both ways. */
export interface Errands {
  decodeTile: { input: WrappedItem; output: PackedRaster };
  encodeTile: { input: { pixels: PackedRaster; settings: EncodeSettings }; output: Uint8Array };
}

export type ErrandKind = keyof Errands;

export interface Errand<K extends ErrandKind = ErrandKind> {
  kind: K;
  input: Errands[K]['input'];
}

/** An errand that a partner has been sent. */
export interface SentErrand<K extends ErrandKind> {
  /** Undefined while it is under way, and `lost` if the partner has left without it. */
  poll(): Errands[K]['output'] | 'lost' | undefined;
  /** Takes it back, unless the partner has begun. */
  withdraw(): boolean;
}

export interface Partner {
  /** How many errands it has in hand, of any spread; infinite once it has left. */
  readonly load: number;
  send<K extends ErrandKind>(errand: Errand<K>): SentErrand<K>;
}

export interface Team {
  partners: Partner[];
  /** Blocks until a partner has news, or for a moment. */
  wait(): void;
}

export const ALONE: Team = { partners: [], wait: () => {} };
