// Finds the declaration that wins for each property of each element, and writes its value as an attribute.
import { Budget } from '../../../bytes/budget.js';
import { MAX_WAITING_VALUES } from '../limits.js';
import type { Element } from '../tree.js';
import { longhandNames, PROPERTIES } from './properties.js';
import { SelectorIndex } from './selectors.js';
import type { Rule } from './sheets.js';
import { parseCss, type Declaration } from './syntax.js';
import type { ValueReader } from './value-reader.js';
import { usesVariables } from './variables.js';
import type { CssWork } from './work.js';

/** A declaration whose value depends on what its element inherits. */
interface Pending {
  name: string;
  text: string;
  isAttribute: boolean;
}

/** What is left to do for an element once the cascade is over. */
export interface Unresolved {
  /** These are under the names of the attributes that they go in. */
  pending: Map<string, Pending>;
  variables: Map<string, string>;
}

/** A browser draws these on SVG elements, and resvg cannot. */
const UNDRAWN = new Set(['text-transform', 'text-shadow', 'offset-path']);
/** These depend on the element that a marker is on, or that uses this one. */
const CONTEXTUAL = /^(context-|url)/;
/** What is kept for an element with values that wait takes as much memory as this many of them. */
const VALUES_PER_ELEMENT = 4;
const MAX_REMEMBERED_CHARACTERS = 1_000_000;
/** Later passes read a value again on each element, at about this many characters for a step. */
const CHARACTERS_PER_STEP = 4;

export function setProperty({ attributes }: Element, name: string, value: string): void {
  if (value === 'unset') attributes.delete(name);
  else attributes.set(name, value);
}

class Cascade {
  private readonly styles = new Map<string, Declaration[]>();
  private rememberedCharacters = 0;

  constructor(
    private readonly values: ValueReader,
    private readonly work: CssWork,
  ) {}

  /** Applies an element's declarations from the weakest to the strongest, so that one that is not valid changes nothing. */
  apply(element: Element, rules: Rule[]): Unresolved {
    const { attributes } = element;
    const left: Unresolved = { pending: new Map(), variables: new Map() };
    const inline = this.declarationsIn(attributes.get('style') ?? '');
    this.work.applied.spend(inline.length);
    for (const [name, text] of [...attributes]) {
      const property = PROPERTIES.get(name);
      // Geometry is left to resvg, unless it needs `calc()` or `var()`.
      const isAsWritten = !property || /^(transform|d|xml:space)$/.test(name) || (property.on && !text.includes('('));
      if (isAsWritten || (property.on && !property.on.includes(element.name))) continue;
      attributes.delete(name);
      if (!property.isCssOnly) this.declare(element, left, { name, text: text.trim() }, true);
    }
    for (const isImportant of [false, true]) {
      // Among important declarations, the earlier layer wins.
      const ordered = rules.toSorted(
        (a, b) =>
          (isImportant ? -1 : 1) * (a.layer.rank - b.layer.rank) ||
          a.selector.specificity - b.selector.specificity ||
          a.order - b.order,
      );
      for (const declarations of [...ordered.map((rule) => rule.declarations), inline]) {
        for (const declaration of declarations)
          if (declaration.isImportant === isImportant)
            this.declare(element, left, declaration, declarations === inline);
      }
    }
    attributes.delete('style');
    attributes.delete('class');
    return left;
  }

  private declarationsIn(style: string): Declaration[] {
    if (!this.styles.has(style)) {
      this.rememberedCharacters += style.length;
      if (this.rememberedCharacters > MAX_REMEMBERED_CHARACTERS) {
        this.styles.clear();
        this.rememberedCharacters = style.length;
      }
      const items = parseCss(style, false, this.work);
      this.styles.set(
        style,
        items.filter((item) => 'name' in item),
      );
    }
    return this.styles.get(style)!;
  }

  private declare(
    element: Element,
    left: Unresolved,
    { name, text }: Omit<Pending, 'isAttribute'>,
    isAttribute: boolean,
  ): void {
    if (name.startsWith('--')) return void left.variables.set(name, text);
    this.work.hasDropped ||= UNDRAWN.has(name) && !/^(none|inherit|initial|unset)$/i.test(text);
    const names = longhandNames(name).filter((one) => PROPERTIES.get(one)!.on?.includes(element.name) ?? true);
    if (names.length === 0 || text === '') return;
    this.work.steps.spend(Math.floor(text.length / CHARACTERS_PER_STEP));
    const value = usesVariables(text) ? undefined : this.values.read(name, text, isAttribute);
    if (value && !value.longhands) return void (this.work.hasDropped = true);
    this.work.applied.spend(names.length - 1);
    for (const one of names) {
      const known = value?.usesSurroundings === false ? value.longhands![one]! : undefined;
      const isContextual = CONTEXTUAL.test(known ?? '') && (one.startsWith('marker') || known!.startsWith('context'));
      if (known === undefined || isContextual) left.pending.set(one, { name, text, isAttribute });
      else {
        left.pending.delete(one);
        setProperty(element, one, known);
      }
    }
  }
}

/** Gives what is left to do, for the elements that have any. */
export function cascade(
  elements: Element[],
  rules: Rule[],
  values: ValueReader,
  work: CssWork,
): Map<Element, Unresolved> {
  const index = new SelectorIndex(rules, elements, work);
  // Selectors test attributes, so all are matched before any attribute is changed.
  const matches = elements.map((element) => {
    work.checkStop();
    const matching = index.matching(element);
    work.applied.spend(matching.reduce((sum, { declarations }) => sum + declarations.length, 0));
    return matching;
  });
  const unresolved = new Map<Element, Unresolved>();
  const waiting = new Budget('CSS values that depend on where they are used', MAX_WAITING_VALUES);
  const applier = new Cascade(values, work);
  elements.forEach((element, at) => {
    const left = applier.apply(element, matches[at]!);
    const count = left.pending.size + left.variables.size;
    if (count === 0) return;
    waiting.spend(VALUES_PER_ELEMENT + count);
    unresolved.set(element, left);
  });
  return unresolved;
}
