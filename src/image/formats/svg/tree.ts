// Reads an SVG into a tree that holds only what can be drawn. resvg is given this tree, and never the upload.
import { SaxesParser, type SaxesTagNS } from 'saxes';
import { malformed, tooComplex, truncated } from '../../../errors.js';
import { Budget } from '../../bytes/budget.js';
import { notAnImage } from '../../header/foreign.js';
import { entitiesOf } from './entities.js';
import { MAX_ATTRIBUTES, MAX_DEPTH, MAX_ELEMENTS } from './limits.js';
import { isGzip, sourceTextOf } from './source-text.js';

const Namespace = {
  svg: 'http://www.w3.org/2000/svg',
  html: 'http://www.w3.org/1999/xhtml',
  xlink: 'http://www.w3.org/1999/xlink',
  xml: 'http://www.w3.org/XML/1998/namespace',
};
const names = (list: string): Set<string> => new Set(list.split(/\s+/));
const DRAWN = names(`a circle clipPath defs ellipse filter g image line linearGradient marker mask path pattern polygon
  polyline radialGradient rect stop style svg switch symbol text textPath tref tspan use feBlend feColorMatrix
  feComponentTransfer feComposite feConvolveMatrix feDiffuseLighting feDisplacementMap feDistantLight feDropShadow feFlood
  feFuncA feFuncB feFuncG feFuncR feGaussianBlur feImage feMerge feMergeNode feMorphology feOffset fePointLight
  feSpecularLighting feSpotLight feTile feTurbulence`);
/** A browser shows nothing for these in a picture either, at least at first. */
const INVISIBLE = names(`animate animateColor animateMotion animateTransform color-profile cursor desc font font-face
  metadata script set title view`);
export const TEXT_HOLDERS = names('text tspan textPath a');
/** Every element of HTML in a label has this name, and its own in the attribute `tag`. */
export const HTML = 'html:element';
const CHUNK_LENGTH = 256 * 1024;

export interface Element {
  name: string;
  attributes: Map<string, string>;
  children: (Element | string)[];
}

export interface Tree {
  /** An element that is not drawn is still in it, empty, since selectors count it and a switch may choose it. */
  root: Element;
  sourceLength: number;
  /** Whether something that a browser would show had to be left out. */
  hasDropped: boolean;
}

function attributesOf({ attributes }: SaxesTagNS): Map<string, string> {
  const kept = new Map<string, string>();
  for (const { uri, local, value } of Object.values(attributes)) {
    if (uri === Namespace.xml && local === 'space') kept.set('xml:space', value);
    else if (uri === Namespace.xlink && local === 'href') kept.set(local, kept.get(local) ?? value);
    else if (uri === '' && /^(?!on)[a-z][\w-]*$/i.test(local)) kept.set(local, value);
  }
  return kept;
}

/** Drawings that were cut out of a web page have no namespace. */
function isSvg({ uri }: SaxesTagNS): boolean {
  return uri === Namespace.svg || uri === '';
}

class TreeBuilder {
  root?: Element;
  hasDropped = false;
  isComplete = false;
  /** An element that is left out, with all that is in it, is undefined here. */
  private readonly open: (Element | undefined)[] = [];
  private readonly budget = new Budget('SVG elements', MAX_ELEMENTS);

  constructor(private readonly appearance: string) {}

  enter(tag: SaxesTagNS): void {
    this.budget.spend();
    if (this.open.length >= MAX_DEPTH) throw tooComplex('levels of nested elements', MAX_DEPTH, this.open.length + 1);
    const isRoot = this.open.length === 0;
    if (isRoot && !(isSvg(tag) && tag.local === 'svg')) throw notAnImage(this.appearance);
    const parent = this.open.at(-1);
    if (parent && (parent.name === HTML || parent.name === 'foreignObject')) return this.enterLabel(tag, parent);
    const isCandidate = (isRoot || !!parent) && isSvg(tag);
    const isLabel = tag.local === 'foreignObject' && parent?.name === 'switch';
    const element =
      isCandidate && (DRAWN.has(tag.local) || isLabel)
        ? { name: tag.local, attributes: attributesOf(tag), children: [] }
        : undefined;
    // Editors put HTML in a switch, with plain SVG after it for readers such as this.
    this.hasDropped ||= isCandidate && !element && !INVISIBLE.has(tag.local) && parent?.name !== 'switch';
    this.open.push(element);
    this.root ??= element;
    const name = isCandidate ? tag.local : `other:${tag.local}`;
    parent?.children.push(element ?? { name, attributes: attributesOf(tag), children: [] });
  }

  private enterLabel(tag: SaxesTagNS, parent: Element): void {
    const attributes = attributesOf(tag).set('tag', tag.uri === Namespace.html ? tag.local : '');
    attributes.delete('id');
    const element = { name: HTML, attributes, children: [] };
    parent.children.push(element);
    this.open.push(element);
  }

  leave(): void {
    this.open.pop();
    this.isComplete = this.open.length === 0;
  }

  addText(text: string): void {
    const parent = this.open.at(-1);
    if (!parent || !(TEXT_HOLDERS.has(parent.name) || parent.name === 'style' || parent.name === HTML)) return;
    const before = typeof parent.children.at(-1) === 'string' ? (parent.children.pop() as string) : '';
    parent.children.push(before + text);
  }
}

const COMPLETE = new Error('The root element has ended');

export function readTree(file: Uint8Array, checkStop: () => void): Tree {
  const text = sourceTextOf(file, checkStop).trimStart();
  const appearance = isGzip(file) ? 'a compressed archive' : 'an XML or HTML document';
  const builder = new TreeBuilder(appearance);
  const attributes = new Budget('SVG attributes', MAX_ATTRIBUTES);
  // Files that were edited by hand often use a prefix that they no longer declare.
  const parser = new SaxesParser({
    xmlns: true,
    resolvePrefix: (prefix: string) => prefix && (prefix === 'xlink' ? Namespace.xlink : prefix),
  });
  let isAtEnd = false;
  parser.on('doctype', (doctype) => (parser.ENTITIES = entitiesOf(doctype, () => (builder.hasDropped = true))));
  parser.on('attribute', () => attributes.spend());
  parser.on('opentag', (tag) => builder.enter(tag));
  parser.on('closetag', () => {
    builder.leave();
    // Whatever follows the drawing is ignored.
    if (builder.isComplete) throw COMPLETE;
  });
  for (const event of ['text', 'cdata'] as const) parser.on(event, (content) => builder.addText(content));
  parser.on('error', (error) => {
    if (isAtEnd && text.startsWith('<')) throw truncated('it ends inside the SVG');
    if (!builder.root && !text.includes('<svg')) throw notAnImage(appearance);
    throw malformed(`the SVG is not well-formed XML, at line ${parser.line}`, error);
  });
  try {
    for (let at = 0; at < text.length; at += CHUNK_LENGTH, checkStop()) parser.write(text.slice(at, at + CHUNK_LENGTH));
    isAtEnd = true;
    parser.close();
  } catch (error) {
    if (error !== COMPLETE) throw error;
  }
  return { root: builder.root!, hasDropped: builder.hasDropped, sourceLength: text.length };
}

export function isDrawn({ name }: Element): boolean {
  return DRAWN.has(name);
}

export function makeElement(
  name: string,
  attributes: Record<string, string | number>,
  children: Element[] = [],
): Element {
  return { name, attributes: new Map(Object.entries(attributes).map(([key, value]) => [key, `${value}`])), children };
}

/** Gives the element and all that are in it, in the order of the file. */
export function elementsIn(element: Element, found: Element[] = []): Element[] {
  found.push(element);
  for (const child of childElements(element)) elementsIn(child, found);
  return found;
}

export function childElements({ children }: Element): Element[] {
  return children.filter((child) => typeof child !== 'string');
}

/** An entity may bring in characters that XML does not allow. */
// eslint-disable-next-line no-control-regex
const NOT_XML = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g;

function escape(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`).replace(NOT_XML, '');
}

/** The result is in pieces, since pictures can make it too long for a worker to hold as one text. */
export function* markupOf({ name, attributes, children }: Element): Generator<string> {
  yield `<${name}${Array.from(attributes, ([key, value]) => ` ${key}="${escape(value)}"`).join('')}>`;
  for (const child of children) {
    if (typeof child === 'string') yield escape(child);
    else yield* markupOf(child);
  }
  yield `</${name}>`;
}
