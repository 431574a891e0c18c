import type { CommonOptions } from './common.js';

/** A switch that is off counts as not given. */
export function isGiven(value: unknown): boolean {
  return value !== undefined && value !== false;
}

/** Whether the request decides the quality, by a number or by a search. */
export function setsQuality({ quality, target, maxBytes }: CommonOptions): boolean {
  return [quality, target, maxBytes].some(isGiven);
}
