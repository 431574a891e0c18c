// Parses selectors, and finds those that match an element. Every look at the tree is charged, so no selector can run long.
import { compile, type Options } from 'css-select';
import { AttributeAction, isTraversal, parse, SelectorType, type Selector as Token } from 'css-what';
import { MAX_CSS_LENGTH } from '../limits.js';
import { childElements, type Element } from '../tree.js';
import type { CssWork } from './work.js';

export interface Selector {
  tokens: Token[];
  specificity: number;
}

/** No count within a selector of the greatest length reaches the next. */
const Specificity = { id: 2 ** 26, class: 2 ** 13, type: 1 };
const STRUCTURAL = /^(root|scope|empty|lang|(any-)?link|(first|last|only|nth|nth-last)-(child|of-type))$/;
const LOGICAL = /^(is|where|not|has)$/;
/** Nobody points at a picture or types in it. */
const NEVER_TRUE =
  /^(hover|active|focus(-visible|-within)?|visited|target|checked|disabled|enabled|host|fullscreen|before|after)$/;
const nothing = (): Token => ({
  type: SelectorType.Pseudo,
  name: 'not',
  data: [[{ type: SelectorType.Universal, namespace: null }]],
});
/** Going past this many siblings or characters costs about as much as one other step. */
const SKIPPED_PER_STEP = 8;

/** An id or a class, which css-what gives as a test of an attribute. */
function shortFormOf(token: Token): string | undefined {
  const isShort = token.type === SelectorType.Attribute && token.ignoreCase === 'quirks';
  return isShort ? `${token.name === 'id' ? '#' : '.'}${token.value}` : undefined;
}

/** Gives a token's specificity, and makes it one that css-select can match. Throws for what is not standard CSS. */
function adapt(token: Token, at: number, tokens: Token[]): number {
  if ('namespace' in token) token.namespace = null;
  if (token.type === SelectorType.Tag) return Specificity.type;
  if (token.type === SelectorType.Attribute && token.action !== AttributeAction.Not)
    return shortFormOf(token)?.startsWith('#') ? Specificity.id : Specificity.class;
  if (
    token.type === SelectorType.PseudoElement ||
    (token.type === SelectorType.Pseudo && NEVER_TRUE.test(token.name))
  ) {
    tokens[at] = nothing();
    return Specificity.class;
  }
  if (token.type === SelectorType.Pseudo && LOGICAL.test(token.name) && Array.isArray(token.data)) {
    const most = Math.max(...token.data.map(specificityOf));
    return token.name === 'where' ? 0 : most;
  }
  if (token.type === SelectorType.Pseudo && STRUCTURAL.test(token.name)) {
    const among = typeof token.data === 'string' ? /\sof\s(.*)/is.exec(token.data)?.[1] : undefined;
    return Specificity.class + (among ? Math.max(...parse(among).map(specificityOf)) : 0);
  }
  if (['universal', 'descendant', 'child', 'sibling', 'adjacent'].includes(token.type)) return 0;
  throw new SyntaxError('The selector is not standard');
}

function specificityOf(tokens: Token[]): number {
  return tokens.map(adapt).reduce((sum, part) => sum + part, 0);
}

/** Parses one selector of a list. Gives undefined if it is not valid. */
export function parseSelector(text: string): Selector | undefined {
  if (text.length > MAX_CSS_LENGTH.selector) return undefined;
  try {
    const [tokens] = parse(text.trim());
    if (!tokens || isTraversal(tokens[0]!) || isTraversal(tokens.at(-1)!)) return undefined;
    return { tokens, specificity: specificityOf(tokens) };
  } catch {
    return undefined;
  }
}

function optionsFor(elements: Element[], { steps }: CssWork): Options<Element, Element> {
  const places = new Map<Element, { parent: Element; siblings: Element[]; at: number }>();
  const placeOf = (element: Element): ReturnType<typeof places.get> => {
    // Most sheets have only classes, and never need this.
    for (const parent of places.size === 0 ? elements : [])
      childElements(parent).forEach((child, at, siblings) => places.set(child, { parent, siblings, at }));
    return places.get(element);
  };
  const charged = <T>(result: T, skipped = 0): T => {
    steps.spend(1 + Math.floor(skipped / SKIPPED_PER_STEP));
    return result;
  };
  const adapter: Options<Element, Element>['adapter'] = {
    isTag: (node): node is Element => typeof node !== 'string',
    getName: ({ name }) => charged(name),
    hasAttrib: ({ attributes }, name) => charged(attributes.has(name)),
    getAttributeValue: ({ attributes }, name) => charged(attributes.get(name), attributes.get(name)?.length),
    getParent: (element) => charged(placeOf(element)?.parent ?? null),
    getChildren: (element) => charged(childElements(element), SKIPPED_PER_STEP * element.children.length),
    getSiblings(element) {
      const siblings = placeOf(element)?.siblings ?? [element];
      return charged(siblings, siblings.length);
    },
    prevElementSibling(element) {
      const place = placeOf(element);
      return charged(place?.siblings[place.at - 1] ?? null);
    },
    getText: () => '',
    removeSubsets: (nodes) => nodes,
  };
  const pseudos = { empty: ({ children }: Element) => charged(children.length === 0) };
  // A cache for each selector would hold an entry for each element.
  return { adapter, pseudos, xmlMode: true, relativeSelector: false, cacheResults: false };
}

/** Holds selectors under the id, class or name that they end in, so that an element is tried against few of them. */
export class SelectorIndex<T extends { selector: Selector }> {
  private readonly byKey = new Map<string, { entry: T; test?: (element: Element) => boolean }[]>();
  private readonly options: Options<Element, Element>;

  constructor(
    entries: T[],
    elements: Element[],
    private readonly work: CssWork,
  ) {
    this.options = optionsFor(elements, work);
    for (const entry of entries) {
      const { tokens } = entry.selector;
      const last = tokens.slice(tokens.findLastIndex(isTraversal) + 1);
      const key =
        last.map(shortFormOf).find(Boolean) ?? last.find((token) => token.type === SelectorType.Tag)?.name ?? '*';
      if (!this.byKey.has(key)) this.byKey.set(key, []);
      const isKeyEnough = tokens.length === 1 && key !== '*';
      this.byKey.get(key)!.push({ entry, test: isKeyEnough ? () => true : undefined });
    }
  }

  matching(element: Element): T[] {
    if (this.byKey.size === 0) return [];
    const { name, attributes } = element;
    const classes = (attributes.get('class') ?? '').split(/\s+/).map((one) => `.${one}`);
    const found: T[] = [];
    for (const key of new Set(['*', name, `#${attributes.get('id') ?? ''}`, ...classes]))
      for (const candidate of this.byKey.get(key) ?? []) {
        this.work.steps.spend();
        candidate.test ??= this.compiled(candidate.entry.selector);
        if (candidate.test(element)) found.push(candidate.entry);
      }
    return found;
  }

  private compiled({ tokens }: Selector): (element: Element) => boolean {
    try {
      return compile([tokens], this.options);
    } catch {
      this.work.hasDropped = true;
      return () => false;
    }
  }
}
