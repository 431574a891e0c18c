// Turns a drawing's style sheets into one flat list of the rules that are in force.
import { tokenTypes as Token } from 'css-tree';
import type { Element } from '../tree.js';
import { isSupported, matchesMedia } from './conditions.js';
import { parseSelector, type Selector } from './selectors.js';
import { parseCss, scan, type Block, type Declaration } from './syntax.js';
import type { ValueReader } from './value-reader.js';
import type { CssWork } from './work.js';

/** The rules of a cascade layer win over those of the layers within it, and of those before it. */
interface Layer {
  rank: number;
  inner: Map<string | symbol, Layer>;
}

export interface Rule {
  selector: Selector;
  declarations: Declaration[];
  layer: Layer;
  order: number;
}

interface Scope {
  layer: Layer;
  /** These are of the style rule that the items are in. */
  selectors?: { text: string; parsed: Selector[] };
}

const AT_RULE = /^@([\w-]*)(.*)$/s;
/** These change nothing in a still picture whose fonts are ours. */
const PASSED_OVER = /^(charset|namespace|import|page|starting-style|font-.*|(-\w+-)?keyframes)$/;
const MAX_LAYER_NAMES = 8;

function innerLayer(outer: Layer, path: string): Layer {
  const names = path.trim() ? path.trim().split('.', MAX_LAYER_NAMES) : [Symbol()];
  return names.reduce<Layer>((layer, name) => {
    if (!layer.inner.has(name)) layer.inner.set(name, { rank: 0, inner: new Map() });
    return layer.inner.get(name)!;
  }, outer);
}

function rankLayers(layer: Layer, first: number): number {
  layer.rank = [...layer.inner.values()].reduce((next, inner) => rankLayers(inner, next), first);
  return layer.rank + 1;
}

class SheetReader {
  readonly rules: Rule[] = [];
  readonly initialValues = new Map<string, string>();

  constructor(
    private readonly values: ValueReader,
    private readonly work: CssWork,
  ) {}

  readItems(items: Block['items'], scope: Scope): void {
    let declarations: Declaration[] | undefined;
    for (const item of items) {
      if ('prelude' in item) {
        declarations = undefined;
        if (item.prelude.startsWith('@')) this.readAtRule(item, scope);
        else this.readStyleRule(item, scope);
      } else if (declarations) declarations.push(item);
      else {
        declarations = [item];
        for (const selector of scope.selectors?.parsed ?? []) {
          this.work.parts.spend();
          this.rules.push({ selector, declarations, layer: scope.layer, order: this.rules.length });
        }
      }
    }
  }

  private readAtRule({ prelude, items }: Block, scope: Scope): void {
    const [, keyword = '', rest = ''] = AT_RULE.exec(prelude)!;
    const name = keyword.toLowerCase();
    if (name === 'media' || name === 'supports') {
      const holds = name === 'media' ? matchesMedia(rest, this.work) : isSupported(rest, this.values, this.work);
      if (holds) this.readItems(items, scope);
    } else if (name === 'layer') {
      this.work.parts.spend(rest.length);
      const [layer] = rest.split(',').map((path) => innerLayer(scope.layer, path));
      this.readItems(items, { ...scope, layer: layer! });
    } else if (name === 'property') {
      for (const item of items)
        if ('name' in item && item.name === 'initial-value') this.initialValues.set(rest.trim(), item.text);
    } else this.work.hasDropped ||= !PASSED_OVER.test(name);
  }

  private readStyleRule({ prelude, items }: Block, scope: Scope): void {
    const texts = this.selectorsIn(prelude, scope.selectors?.text);
    const parsed = texts.map(parseSelector);
    // One selector that is not valid takes its whole rule with it.
    if (parsed.includes(undefined)) this.work.hasDropped = true;
    else this.readItems(items, { ...scope, selectors: { text: texts.join(), parsed: parsed as Selector[] } });
  }

  /** Splits a list of selectors. In a nested rule, each is written out with the `outer` ones that `&` stands for. */
  private selectorsIn(list: string, outer: string | undefined): string[] {
    const { characters, parts } = this.work;
    characters.spend(list.length);
    const texts: string[] = [];
    let pieces: string[] = [];
    let from = 0;
    const endSelector = (end: number): void => {
      if (outer && pieces.length === 0) pieces.push('', ` ${list.slice(from, end)}`);
      else pieces.push(list.slice(from, end));
      characters.spend((pieces.length - 1) * (outer?.length ?? 0));
      texts.push(pieces.join(outer ? `:is(${outer})` : ':root'));
      // Nearly every character may be a part of its own once it is parsed.
      parts.spend(1 + (texts.at(-1)!.length >> 1));
      pieces = [];
    };
    scan(list, (type, start, end, depth) => {
      if (type === Token.Comma && depth === 0) endSelector(start);
      else if (type === Token.Delim && list[start] === '&') pieces.push(list.slice(from, start));
      else return;
      from = end;
    });
    endSelector(list.length);
    return texts;
  }
}

/** `initialValues` are those that `@property` gives to custom properties. */
export function readSheets(
  elements: Element[],
  values: ValueReader,
  work: CssWork,
): { rules: Rule[]; initialValues: Map<string, string> } {
  const reader = new SheetReader(values, work);
  const layer = { rank: 0, inner: new Map() };
  for (const { name, attributes, children } of elements) {
    if (name !== 'style' || !/^(text\/css)?$/i.test(attributes.get('type') ?? '')) continue;
    if (!matchesMedia(attributes.get('media') ?? '', work)) continue;
    const text = children.filter((child) => typeof child === 'string').join('');
    reader.readItems(parseCss(text, true, work), { layer });
    work.checkStop();
  }
  rankLayers(layer, 0);
  return reader;
}
