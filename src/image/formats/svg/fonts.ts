// Chooses the fonts for a drawing's text: the operator's where it names them, and otherwise bundled ones of the same kind.
import type { Font } from '../../codec/engines.js';
import { metricsOf, type FontMetrics } from './font-metrics.js';
import type { Measure } from './labels/paragraphs.js';
import { TEXT_HOLDERS, type Element } from './tree.js';

/** These have the widths of Arial, Times New Roman and Courier New, so text that was laid out in those keeps its place. */
export const Bundled = { sans: 'Arimo', serif: 'Tinos', mono: 'Cousine' } as const;
const KINDS: [RegExp, string][] = [
  [/mono|courier|consol|menlo|monaco|cousine/, Bundled.mono],
  [/sans|arial|helvetica|arimo|system-ui/, Bundled.sans],
  [/serif|times|georgia|garamond|palatino|cambria|tinos/, Bundled.serif],
];
const MAX_FAMILIES_LENGTH = 1000;
/** These draw nothing of their own. */
const INKLESS = /[\s\p{Cc}\p{Default_Ignorable_Code_Point}]/u;

function covers({ ranges }: Font, character: string): boolean {
  const code = character.codePointAt(0)!;
  return ranges.some(([first, last]) => code >= first && code <= last);
}

function charactersIn(elements: Element[]): Set<string> {
  const characters = new Set<string>();
  for (const { name, children } of elements)
    for (const child of TEXT_HOLDERS.has(name) ? children : [])
      if (typeof child === 'string') for (const character of child) characters.add(character);
  return characters;
}

export class FontChoice {
  /** Browsers draw text that names no font with serifs. */
  private readonly used = new Set<string>([Bundled.serif]);

  constructor(private readonly operators: readonly Font[]) {}

  /** Gives the one family that stands for a CSS list of them. */
  private resolve(list: string): string {
    const wanted = list
      .slice(0, MAX_FAMILIES_LENGTH)
      .toLowerCase()
      .split(',')
      .map((name) => name.trim());
    const own = this.operators.flatMap(({ families }) => families);
    const matches = wanted.map(
      (name) =>
        own.find((family) => family.toLowerCase() === name) ?? KINDS.find(([pattern]) => pattern.test(name))?.[1],
    );
    const family = matches.find((match) => match && own.includes(match)) ?? matches.find(Boolean) ?? Bundled.sans;
    this.used.add(family);
    return family;
  }

  /** Gives the metrics of the font that resvg will draw each style in. */
  measureWith(bundled: Font[]): Measure {
    const known = new Map<string, FontMetrics[]>();
    const byFamily = new Map<string, FontMetrics[]>();
    return ({ family: list, isBold, isItalic }) => {
      if (!known.has(list)) {
        const family = this.resolve(list);
        const fonts = [...bundled, ...this.operators].filter(({ families }) => families.includes(family));
        if (!byFamily.has(family)) byFamily.set(family, fonts.map(metricsOf));
        known.set(list, byFamily.get(family)!);
      }
      const faces = known.get(list)!;
      return faces.find((face) => face.isBold === isBold && face.isItalic === isItalic) ?? faces[0]!;
    };
  }

  /**
   * Makes every font that the elements name into one that is there. Every font is copied into resvg, so only those that
   * are named, or have a character that the others lack, are given.
   */
  async choose(
    elements: Element[],
    loadBundled: () => Promise<Font[]>,
  ): Promise<{ fonts: Font[]; lacksGlyphs: boolean }> {
    for (const { attributes } of elements)
      if (attributes.has('font-family'))
        attributes.set('font-family', `'${this.resolve(attributes.get('font-family')!)}'`);
    const needed = [...charactersIn(elements)].filter((character) => !INKLESS.test(character));
    if (needed.length === 0) return { fonts: [], lacksGlyphs: false };
    const all = [...(await loadBundled()), ...this.operators];
    const fonts = all.filter(({ families }) => families.some((family) => this.used.has(family)));
    let lacksGlyphs = false;
    for (const character of needed) {
      if (fonts.some((font) => covers(font, character))) continue;
      const other = all.find((font) => covers(font, character));
      if (other) fonts.push(other);
      else lacksGlyphs = true;
    }
    return { fonts, lacksGlyphs };
  }
}
