// Reads the HTML of a label into paragraphs of styled words.
import type { FontMetrics } from '../font-metrics.js';
import { pixelsIn } from '../geometry.js';
import type { Element } from '../tree.js';

export interface Style {
  family: string;
  size: number;
  isBold: boolean;
  isItalic: boolean;
  color: string;
  decoration: string;
  /** This is behind the words alone. */
  highlight?: string;
  /** This is a number of pixels, such as `14px`, or else a factor or `normal`. */
  lineHeight: string;
  align: string;
  wraps: boolean;
  keepsSpaces: boolean;
  indent: number;
}

export interface Word {
  text: string;
  style: Style;
  width: number;
}

export interface Paragraph {
  words: Word[];
  /** This is the style of the block that it is in. */
  style: Style;
  spaceBefore: number;
  /** This is the bullet or number of an item in a list. */
  mark?: string;
}

export type Measure = (style: Style) => FontMetrics;

/** These are what a browser gives each element. Sizes and margins are in ems. */
interface Tag {
  margin?: number;
  size?: number;
  indent?: number;
  style?: Partial<Style>;
}

const bold = { isBold: true };
const LIST = { margin: 1, indent: 40 };
// prettier-ignore
export const TAGS = new Map(Object.entries<Tag>({
  div: { margin: 0 }, p: { margin: 1 }, ul: LIST, ol: LIST, li: { margin: 0 }, br: {}, span: {}, font: {}, a: {},
  h1: { margin: 0.67, size: 2, style: bold }, h2: { margin: 0.83, size: 1.5, style: bold },
  h3: { margin: 1, size: 1.17, style: bold }, h4: { margin: 1.33, style: bold },
  b: { style: bold }, strong: { style: bold }, i: { style: { isItalic: true } }, em: { style: { isItalic: true } },
  u: { style: { decoration: 'underline' } }, s: { style: { decoration: 'line-through' } },
  strike: { style: { decoration: 'line-through' } }, code: { style: { family: 'monospace' } },
}));
/** These are the pixels of `<font size>`, from 1. */
const FONT_SIZES = [10, 13, 16, 18, 24, 32, 48];
/** A line may end after a space, a hyphen, or any letter of a script that has no spaces. */
const WORD = /[ \n]|[\u2e80-\u9fff\uff00-\uffef]|[^ \n\u2e80-\u9fff\uff00-\uffef-]+-?|-/g;

// prettier-ignore
const FIRST_STYLE: Style = {
  family: 'serif', size: 16, isBold: false, isItalic: false, color: 'currentColor', decoration: 'none',
  lineHeight: 'normal', align: 'left', wraps: true, keepsSpaces: false, indent: 0,
};

function pixelsOf(value: string | undefined, em: number): number | undefined {
  if (value === undefined || !/^-?\d/.test(value)) return undefined;
  return value.endsWith('em') ? parseFloat(value) * em : pixelsIn(value, em);
}

function styleOf({ attributes }: Element, tag: Tag, outer: Style): Style {
  const own = { ...outer, ...tag.style };
  const get = (name: string): string | undefined => attributes.get(name);
  const is = (name: string, pattern: RegExp): boolean | undefined =>
    attributes.has(name) ? pattern.test(get(name)!) : undefined;
  const size =
    pixelsOf(get('font-size'), outer.size) ?? FONT_SIZES[Number(get('size')) - 1] ?? outer.size * (tag.size ?? 1);
  const height = get('line-height');
  return {
    family: get('font-family') ?? get('face') ?? own.family,
    size,
    isBold: is('font-weight', /bold|[6-9]00/) ?? own.isBold,
    isItalic: is('font-style', /italic|oblique/) ?? own.isItalic,
    color: get('color') ?? own.color,
    decoration: is('text-decoration', /line/) ? get('text-decoration')! : own.decoration,
    highlight: tag.margin === undefined && is('background-color', /^#/) ? get('background-color') : own.highlight,
    lineHeight: height && /%|em/.test(height) ? `${pixelsOf(height, size)}px` : (height ?? own.lineHeight),
    align: get('text-align') ?? get('align') ?? own.align,
    wraps: is('text-wrap-mode', /^wrap/) ?? own.wraps,
    keepsSpaces: is('xml:space', /preserve/) ?? own.keepsSpaces,
    indent: own.indent + (tag.indent ?? 0),
  };
}

/** `spaceAfter` is the margin below the last paragraph. */
export function paragraphsOf(box: Element, measure: Measure): { paragraphs: Paragraph[]; spaceAfter: number } {
  const paragraphs: Paragraph[] = [];
  let open: Paragraph | undefined;
  let space = 0;
  let mark: string | undefined;
  const current = (block: Style): Paragraph => {
    if (!open) paragraphs.push((open = { words: [], style: block, spaceBefore: space, mark }));
    space = 0;
    mark = undefined;
    return open;
  };
  const addText = (source: string, style: Style, block: Style): void => {
    for (const text of (style.keepsSpaces ? source : source.replace(/[ \t\r\n]+/g, ' ')).match(WORD) ?? []) {
      if (text === ' ' && !style.keepsSpaces && (open?.words.at(-1)?.text ?? ' ') === ' ') continue;
      const { words } = current(block);
      const font = measure(style);
      if (text === '\n') open = undefined;
      else
        words.push({
          text,
          style,
          width: style.size * [...text].reduce((sum, letter) => sum + font.widthOf(letter), 0),
        });
    }
  };
  const visit = (element: Element, outer: Style, outerBlock: Style): void => {
    const { attributes, children } = element;
    if (attributes.get('display') === 'none') return;
    const name = attributes.get('tag')!;
    const tag = TAGS.get(name)!;
    const style = styleOf(element, tag, outer);
    const block = tag.margin === undefined ? outerBlock : style;
    const endBlock = (margin: string): void => {
      if (tag.margin === undefined) return;
      open = undefined;
      // Margins that meet count as the larger one.
      space = Math.max(space, pixelsOf(attributes.get(margin), style.size) ?? tag.margin * style.size);
    };
    endBlock('margin-top');
    if (name === 'br') addText('\n', { ...style, keepsSpaces: true }, block);
    let items = 0;
    for (const child of children) {
      if (typeof child === 'string') addText(child, style, block);
      else {
        if (child.attributes.get('tag') === 'li') mark = name === 'ol' ? `${++items}.` : '•\u00a0';
        visit(child, style, block);
      }
    }
    endBlock('margin-bottom');
  };
  visit(box, FIRST_STYLE, FIRST_STYLE);
  return { paragraphs, spaceAfter: space };
}
