// The elements of a drawing that have an id, and those that are added to it.
import { childElements, makeElement, type Element } from './tree.js';

/** What is in these is drawn only where it is referred to. */
export const DEFINITIONS = new Set(['defs', 'symbol', 'pattern', 'mask', 'clipPath', 'marker', 'filter']);
const REFERRING = ['fill', 'stroke', 'filter', 'mask', 'clip-path', 'marker-start', 'marker-mid', 'marker-end'];
const LOCAL_URL = /url\(#([^)]+)\)/g;

export class Definitions {
  private readonly byId = new Map<string, Element>();
  private readonly parentsOfMarkers = new Map<Element, Element>();
  private readonly added: [parent: Element, element: Element][] = [];
  private count = 0;

  /** The first of `elements` is the root. */
  constructor(private readonly elements: Element[]) {
    // Of two elements with one id, browsers take the first and resvg the last.
    for (const element of elements) {
      const id = element.attributes.get('id');
      if (id !== undefined && this.byId.has(id)) element.attributes.delete('id');
      else if (id !== undefined) this.byId.set(id, element);
      for (const child of childElements(element))
        if (child.name === 'marker') this.parentsOfMarkers.set(child, element);
    }
  }

  /** Gives the element that `href` names. */
  targetOf({ attributes }: Element): Element | undefined {
    const href = attributes.get('href')?.trim();
    return href?.startsWith('#') ? this.byId.get(href.slice(1)) : undefined;
  }

  /** Gives the element that a value of the form `url(#id)` names. */
  namedBy(value: string): Element | undefined {
    return value.startsWith('url(#') ? this.byId.get(value.slice('url(#'.length, -1)) : undefined;
  }

  /** Gives the elements that the attributes name by `url(#id)`, such as filters, masks and patterns. */
  *paintsOf({ attributes }: Element): Generator<Element> {
    for (const name of REFERRING)
      for (const [, id] of attributes.get(name)?.matchAll(LOCAL_URL) ?? [])
        if (this.byId.has(id!)) yield this.byId.get(id!)!;
  }

  /** Gives the element a new id. It will go beside `marker`, or else in the root. */
  add(element: Element, marker?: Element): string {
    let id: string;
    do id = `added-${++this.count}`;
    while (this.byId.has(id));
    element.attributes.set('id', id);
    this.byId.set(id, element);
    this.added.push([(marker && this.parentsOfMarkers.get(marker)) ?? this.elements[0]!, element]);
    return id;
  }

  /** Puts what was added into the tree, which must not change while it is walked. */
  attachAdded(): void {
    const holders = new Map<Element, Element>();
    for (const [parent, element] of this.added.splice(0)) {
      if (!holders.has(parent)) parent.children.push(holders.set(parent, makeElement('defs', {})).get(parent)!);
      holders.get(parent)!.children.push(element);
    }
  }
}
