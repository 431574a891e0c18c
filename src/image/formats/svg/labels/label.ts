// draw.io writes each label as HTML, and after it a fallback that is cut to one line. This draws the HTML as SVG text.
import { pixelsIn } from '../geometry.js';
import { childElements, elementsIn, HTML, makeElement, type Element } from '../tree.js';
import { linesOf, type Line } from './lines.js';
import { paragraphsOf, TAGS, type Measure, type Style, type Word } from './paragraphs.js';

/** This is between a number or a bullet and its item, in ems. */
const MARK_GAP = 0.28;

/** Gives how many characters and elements the HTML of a `foreignObject` has, or Infinity if it is not styled text in one of draw.io's boxes. */
export function lengthOfLabel(label: Element): number {
  const [, ...inner] = elementsIn(label);
  const isText = inner.every(({ name, attributes }) => name === HTML && TAGS.has(attributes.get('tag')!));
  const isKnownBox =
    childElements(label).length === 1 && /^(flex|inline-block)$/.test(inner[0]!.attributes.get('display') ?? '');
  if (!isText || !isKnownBox) return Infinity;
  return inner
    .flatMap(({ children }) => children)
    .reduce((sum, child) => sum + (typeof child === 'string' ? child.length : 1), 1);
}

/** Whether a fallback is one that draw.io writes when the label does not fit in it. */
export function isCutShort({ children }: Element): boolean {
  const text = children
    .filter((child) => typeof child === 'string')
    .join('')
    .trim();
  return text.endsWith('...') || text === '[Not supported by viewer]';
}

/** How much of the spare room comes before what is aligned so. */
function shareBefore(alignment: string = ''): number {
  return alignment.includes('center') ? 0.5 : /end|right/.test(alignment) ? 1 : 0;
}

function spanOf(text: string, style: Style): Element {
  const span = makeElement('tspan', {
    fill: style.color,
    'font-family': style.family,
    'font-size': style.size,
    'font-weight': style.isBold ? 'bold' : 'normal',
    'font-style': style.isItalic ? 'italic' : 'normal',
    'text-decoration': style.decoration,
  });
  return { ...span, children: [text] };
}

function runsOf(words: Word[]): Word[] {
  const runs: Word[] = [];
  for (const { text, style, width } of words) {
    const last = runs.at(-1)?.style === style ? runs.pop()! : { text: '', width: 0 };
    runs.push({ text: last.text + text, style, width: last.width + width });
  }
  return runs;
}

/** The line is anchored where it is aligned, so it stays in place if resvg finds it a little wider or narrower. */
function drawLine({ words, style, width, baseline: y, mark }: Line, blockWidth: number, measure: Measure): Element[] {
  const share = shareBefore(style.align);
  const x = style.indent + share * (blockWidth - style.indent);
  const runs = runsOf(words);
  const drawn: Element[] = [];
  let left = x - share * width;
  if (mark)
    drawn.push(
      makeElement('text', { x: left - MARK_GAP * style.size, y, 'text-anchor': 'end' }, [spanOf(mark, style)]),
    );
  for (const run of runs) {
    const { size, highlight: fill } = run.style;
    const { ascent, descent } = measure(run.style);
    if (fill)
      drawn.push(
        makeElement('rect', {
          x: left,
          y: y - size * ascent,
          width: run.width,
          height: size * (ascent + descent),
          fill,
        }),
      );
    left += run.width;
  }
  const anchor = ['start', 'middle', 'end'][2 * share]!;
  const spans = runs.map((run) => spanOf(run.text, run.style));
  return [...drawn, makeElement('text', { x, y, 'text-anchor': anchor, 'xml:space': 'preserve' }, spans)];
}

/** Turns the `foreignObject` into a group. Its one child is a flex box that aligns the text, or in older files the text. */
export function drawLabel(label: Element, measure: Measure): void {
  const box = childElements(label)[0]!;
  const length = ({ attributes }: Element, name: string): number => pixelsIn(attributes.get(name), 0);
  const room = length(box, 'width');
  const { paragraphs, spaceAfter } = paragraphsOf(box, measure);
  const text = linesOf(paragraphs, room || Infinity, measure);
  const isFlex = box.attributes.get('display') === 'flex';
  const width = isFlex ? text.width : Math.max(text.width, room);
  const height = text.height + spaceAfter;
  const shift = (spare: number, property: string): number =>
    isFlex ? spare * shareBefore(box.attributes.get(property)) : 0;
  const x = length(label, 'x') + length(box, 'margin-left') + shift(room - width, 'justify-content');
  const y = length(label, 'y') + length(box, 'padding-top') + shift(length(box, 'height') - height, 'align-items');
  const backgrounds = elementsIn(box)
    .filter(
      ({ attributes }) =>
        attributes.get('display') === 'inline-block' && attributes.get('background-color')?.startsWith('#'),
    )
    .map(({ attributes }) => makeElement('rect', { width, height, fill: attributes.get('background-color')! }));
  const content = [...backgrounds, ...text.lines.flatMap((line) => drawLine(line, width, measure))];
  label.name = 'g';
  label.children = [makeElement('g', { transform: `translate(${x} ${y})`, stroke: 'none' }, content)];
}
