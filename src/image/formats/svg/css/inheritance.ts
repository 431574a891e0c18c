// Finishes the values that depend on what an element inherits. resvg inherits the rest by itself.
import { tooComplex } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import type { Definitions } from '../definitions.js';
import { MAX_COPIED_ELEMENTS, MAX_DEPTH } from '../limits.js';
import { isReversedAtStart, MARKED, MARKER_PROPERTIES, reverse } from '../markers.js';
import { childElements, HTML, type Element } from '../tree.js';
import { setProperty, type Unresolved } from './cascade.js';
import { DEFAULT_SURROUNDINGS, type ValueReader } from './value-reader.js';
import type { Surroundings } from './values.js';
import { usesVariables, type Variables } from './variables.js';
import type { CssWork } from './work.js';

interface Paints {
  fill: string;
  stroke: string;
}

interface Inherited extends Surroundings, Paints {
  variables: Variables;
  /** These are the paints of the shape that a marker is on, or of the `use` that shows the element. */
  context: Paints;
  /** These are the markers in force that are drawn from a copy, under their properties. */
  markers: Record<string, Element | undefined>;
}

const NO_PAINTS = { fill: 'none', stroke: 'none' };

function fontSizeOf(value: string | undefined, outer: number): number {
  const amount = parseFloat(value ?? '');
  if (Number.isNaN(amount)) return outer;
  return (
    amount *
    (value!.endsWith('%') ? outer / 100 : value!.endsWith('em') ? outer : value!.endsWith('ex') ? outer / 2 : 1)
  );
}

export class Inheritance {
  private readonly budget = new Budget('elements copied for their styles', MAX_COPIED_ELEMENTS);
  private readonly copies = new Map<Element, Map<string, string>>();
  private readonly varying = new Map<Element, boolean>();
  private readonly aroundMarkers = new Map<Element, Inherited>();
  private readonly open = new Set<Element>();
  /** These are the attributes that elements had before they were linked to copies. */
  private readonly replaced = new Map<Element, [name: string, value: string][]>();
  /** These have a value that came to nothing. That is no loss in a template, whose copies are drawn in its place. */
  private readonly incomplete = new Set<Element>();
  private readonly templates = new Set<Element>();
  /** This is the original for which copies are being made. */
  private linking?: Element;
  /** Copies are made once every original has been visited. */
  private readonly waiting: [original: Element, link: () => void][] = [];
  private readonly usesContext: boolean;

  constructor(
    private readonly unresolved: Map<Element, Unresolved>,
    private readonly definitions: Definitions,
    private readonly values: ValueReader,
    private readonly work: CssWork,
  ) {
    this.usesContext = [...unresolved.values()].some(({ pending }) =>
      ['fill', 'stroke'].some((name) => /context-|var\(/i.test(pending.get(name)?.text ?? '')),
    );
  }

  resolve(root: Element, variables: Variables): void {
    const paints = { fill: '#000000', stroke: 'none' };
    this.visit(root, root, { ...DEFAULT_SURROUNDINGS, ...paints, variables, context: NO_PAINTS, markers: {} }, 0);
    for (const [original, link] of this.waiting) {
      this.linking = original;
      link();
    }
    this.work.hasDropped ||= [...this.incomplete].some((element) => !this.templates.has(element));
  }

  /** `element` is `source` itself, or a copy of it that has no children yet. */
  private visit(element: Element, source: Element, outer: Inherited, depth: number): void {
    if (depth > MAX_DEPTH) throw tooComplex('levels of nested or reused elements', MAX_DEPTH, depth);
    const isCopy = element !== source;
    if (!isCopy && element.name === 'marker') this.aroundMarkers.set(element, outer);
    const inherited = this.finish(element, this.unresolved.get(source), outer);
    if (isCopy)
      element.children = source.children.map((child) =>
        typeof child === 'string' ? child : this.copyOf(child, inherited, depth + 1),
      );
    else for (const child of childElements(element)) this.visit(child, child, inherited, depth + 1);
    const hasMarkers = MARKED.has(element.name) && Object.values(inherited.markers).some(Boolean);
    if (element.name !== 'use' && !hasMarkers) return;
    const link = (): void => {
      if (hasMarkers) this.linkMarkers(element, inherited, depth);
      else this.linkUse(element, inherited, depth);
    };
    if (isCopy) link();
    else this.waiting.push([element, link]);
  }

  /** Writes the element's pending values, and gives what its children inherit. */
  private finish(element: Element, left: Unresolved | undefined, outer: Inherited): Inherited {
    const { attributes } = element;
    const variables = left?.variables.size ? outer.variables.with(left.variables) : outer.variables;
    const own = { ...outer, variables };
    const valueOf = (name: string): string | undefined => {
      const pending = left?.pending.get(name);
      if (!pending) return attributes.get(name);
      this.work.applied.spend();
      const text = usesVariables(pending.text) ? variables.substitute(pending.text) : pending.text;
      const value = this.values.read(pending.name, text ?? '', pending.isAttribute, own).longhands?.[name];
      // As in a browser, a `var()` that gives nothing valid leaves the inherited or initial value.
      if (value === undefined) this.incomplete.add(this.linking ?? element);
      const side = value === 'context-fill' ? 'fill' : value === 'context-stroke' ? 'stroke' : undefined;
      setProperty(element, name, side && /^(fill|stroke)$/.test(name) ? outer.context[side] : (value ?? 'unset'));
      return attributes.get(name);
    };
    // The others depend on these three, which themselves depend only on the parent's and on those before them.
    const schemes = valueOf('color-scheme')?.split(' ');
    if (schemes) own.isDark = schemes.includes('dark') && !schemes.includes('light');
    own.fontSize = fontSizeOf(valueOf('font-size'), outer.fontSize);
    own.color = valueOf('color') ?? outer.color;
    for (const name of left?.pending.keys() ?? []) if (!/^(color|color-scheme|font-size)$/.test(name)) valueOf(name);
    own.fill = attributes.get('fill') ?? outer.fill;
    own.stroke = attributes.get('stroke') ?? outer.stroke;
    for (const name of MARKER_PROPERTIES.filter((one) => attributes.has(one))) {
      const marker = this.definitions.namedBy(attributes.get(name)!);
      const needsCopy = marker?.name === 'marker' && (isReversedAtStart(marker, name) || this.varies(marker));
      own.markers = { ...own.markers, [name]: needsCopy ? marker : undefined };
    }
    return own;
  }

  /** Whether the element, with what it holds and uses, may look otherwise in another place. */
  private varies(element: Element, depth: number = 0): boolean {
    if (!this.varying.has(element)) {
      this.varying.set(element, false);
      const target = element.name === 'use' ? this.definitions.targetOf(element) : undefined;
      const inner = target ? [target] : childElements(element);
      const isPending = !!this.unresolved.get(element)?.pending.size || this.replaced.has(element);
      // A drawing that is deeper is refused when it is weighed.
      this.varying.set(element, isPending || (depth < MAX_DEPTH && inner.some((one) => this.varies(one, depth + 1))));
    }
    return this.varying.get(element)!;
  }

  private linkUse(use: Element, inherited: Inherited, depth: number): void {
    const target = this.definitions.targetOf(use);
    if (!target || !(this.varies(target) || Object.values(inherited.markers).some(Boolean))) return;
    const id = this.idOfCopy(target, { ...inherited, context: this.paintsOf(inherited) }, depth);
    if (id) this.relink(use, 'href', `#${id}`);
  }

  private linkMarkers(shape: Element, inherited: Inherited, depth: number): void {
    for (const [name, marker] of Object.entries(inherited.markers)) {
      const around = marker && this.aroundMarkers.get(marker);
      if (!around) continue;
      const outer = { ...around, markers: {}, context: this.paintsOf(inherited) };
      const id = this.idOfCopy(marker, outer, depth, isReversedAtStart(marker, name));
      this.relink(shape, name, id ? `url(#${id})` : 'none');
    }
  }

  private relink(element: Element, name: string, value: string): void {
    this.replaced.set(element, [
      ...(this.replaced.get(element) ?? []),
      [name, element.attributes.get(name) ?? 'unset'],
    ]);
    element.attributes.set(name, value);
  }

  private paintsOf({ fill, stroke, color }: Inherited): Paints {
    if (!this.usesContext) return NO_PAINTS;
    return { fill: fill.replace(/currentColor$/, color), stroke: stroke.replace(/currentColor$/, color) };
  }

  /** Those that inherit the same share one copy. Gives undefined for an element that would be within itself. */
  private idOfCopy(source: Element, outer: Inherited, depth: number, isReversed = false): string | undefined {
    if (this.open.has(source)) return undefined;
    const { variables, color, isDark, fontSize, context, markers } = outer;
    const markerIds = MARKER_PROPERTIES.map((name) => markers[name]?.attributes.get('id'));
    const key = [variables.key, color, isDark, fontSize, context.fill, context.stroke, isReversed, ...markerIds].join();
    this.work.steps.spend(key.length);
    const ids = this.copies.get(source) ?? new Map<string, string>();
    this.copies.set(source, ids);
    if (!ids.has(key)) {
      this.open.add(source);
      const copy = this.copyOf(source, outer, depth + 1);
      this.open.delete(source);
      if (isReversed) reverse(copy);
      // A marker inherits from where it is defined, and what is used inherits from the `use`.
      ids.set(key, this.definitions.add(copy, source.name === 'marker' ? source : undefined));
    }
    return ids.get(key);
  }

  private copyOf(source: Element, outer: Inherited, depth: number): Element {
    // Each copy of a label is laid out, so each of its characters counts.
    const letters =
      source.name === HTML ? source.children.filter((child) => typeof child === 'string').join('').length : 0;
    this.budget.spend(1 + (source.attributes.size >> 3) + letters);
    const copy: Element = { name: source.name, attributes: new Map(source.attributes), children: [] };
    copy.attributes.delete('id');
    this.templates.add(source);
    // The original may have been linked to copies of its own already.
    for (const [name, value] of this.replaced.get(source) ?? []) setProperty(copy, name, value);
    this.visit(copy, source, outer, depth);
    return copy;
  }
}
