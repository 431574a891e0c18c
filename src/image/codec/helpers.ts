// Workers that would otherwise be idle, and what a job may ask of them.
import type { PackedRaster } from '../raster/raster.js';
import type { EncodeSettings } from './codec.js';
import type { WrappedItem } from '../formats/heif/coded.js';

/** Plain data both ways. */
export interface Subtasks {
  decodeTile: { input: WrappedItem; output: PackedRaster };
  encodeTile: { input: { pixels: PackedRaster; settings: EncodeSettings }; output: Uint8Array };
}

export type SubtaskKind = keyof Subtasks;

export interface Subtask<K extends SubtaskKind = SubtaskKind> {
  kind: K;
  input: Subtasks[K]['input'];
}

/** An subtask that a helper has been sent. */
export interface SentSubtask<K extends SubtaskKind> {
  /** Undefined while it is under way, and `lost` if the helper has left without it. */
  poll(): Subtasks[K]['output'] | 'lost' | undefined;
  /** Takes it back, unless the helper has begun. */
  withdraw(): boolean;
}

export interface Helper {
  /** How many subtasks it has in hand, of any spread; infinite once it has left. */
  readonly load: number;
  send<K extends SubtaskKind>(subtask: Subtask<K>): SentSubtask<K>;
}

export interface Helpers {
  helpers: Helper[];
  /** Blocks until a helper has news, or for a moment. */
  wait(): void;
}

export const NO_HELPERS: Helpers = { helpers: [], wait: () => {} };
