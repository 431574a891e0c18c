// Reads the values of declarations, each different one once.
import { readLonghands, type Longhands } from './properties.js';
import { leadsOutside, partsOf, type Surroundings } from './values.js';
import type { CssWork } from './work.js';

export interface Value {
  /** This is undefined if the value is not valid. */
  longhands?: Longhands;
  /** Whether it may come out otherwise on another element. */
  usesSurroundings: boolean;
}

export const DEFAULT_SURROUNDINGS: Surroundings = { color: '#000000', isDark: false, fontSize: 16 };
const MAX_REMEMBERED = 20_000;
const PLAIN_COLOR = /^#[\da-f]{6}$|^rgb\((\d{1,3}), ?(\d{1,3}), ?(\d{1,3})\)$/i;

/** Most values of a large plot are this simple, and each may differ from all others. They need no parser. */
function plainValueOf(name: string, text: string): string | undefined {
  if (name === 'stroke-width') return /^\d{1,9}(\.\d{1,20})?$/.test(text) ? text : undefined;
  if (/^(fill-|stroke-)?opacity$/.test(name)) return /^0\.\d{1,20}$/.test(text) ? text : undefined;
  const [color, ...channels] = (/^(fill|stroke|stop-color)$/.test(name) && PLAIN_COLOR.exec(text)) || [];
  if (!channels[0]) return color;
  return `#${channels.map((channel) => Math.min(255, Number(channel)).toString(16).padStart(2, '0')).join('')}`;
}

export class ValueReader {
  private readonly known = new Map<string, Value>();

  constructor(private readonly work: CssWork) {}

  read(name: string, text: string, isAttribute: boolean, given: Surroundings = DEFAULT_SURROUNDINGS): Value {
    const plain = plainValueOf(name, text);
    if (plain) return { longhands: { [name]: plain }, usesSurroundings: false };
    const key = `${name} ${isAttribute} ${given.color} ${given.isDark} ${given.fontSize} ${text}`;
    let value = this.known.get(key);
    if (!value) {
      if (this.known.size >= MAX_REMEMBERED) this.known.clear();
      this.known.set(key, (value = this.readAnew(name, text, isAttribute, given)));
    }
    return value;
  }

  private readAnew(name: string, text: string, isAttribute: boolean, given: Surroundings): Value {
    const { work } = this;
    work.characters.spend(text.length);
    work.checkStop();
    let usesSurroundings = false;
    const surroundings = new Proxy(given, {
      get(target, key: keyof Surroundings) {
        usesSurroundings = true;
        return target[key];
      },
    });
    const longhands = readLonghands(name, partsOf(text), { surroundings, viewport: work.viewport, isAttribute });
    work.hasDropped ||= Object.values(longhands ?? {}).some(leadsOutside);
    return { longhands, usesSurroundings };
  }
}
