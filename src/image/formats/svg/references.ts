// Follows the references in a drawing, to bound what they multiply to before resvg does it.
import { tooComplex } from '../../../errors.js';
import type { Definitions } from './definitions.js';
import { MAX_DEPTH, MAX_DRAWN_ELEMENTS, MAX_FILTER_STEPS, MAX_STEPS_PER_FILTER } from './limits.js';
import { childElements, type Element } from './tree.js';

const LAYER_PROPERTIES = ['opacity', 'mask', 'clip-path', 'filter', 'mix-blend-mode', 'isolation'];
const FILTER_FUNCTION = /(?<!url)\(/g;
const NEEDS_NO_LAYER = /^(1|none|normal|auto)$/;
/** A vertex, and so a marker, takes at least this many characters of a path. */
const CHARACTERS_PER_VERTEX = 4;

/** What an element takes to draw, with all that it holds and refers to. */
export interface Weight {
  elements: number;
  /** This counts the characters of attributes and text, most of which are path data. */
  characters: number;
  filterSteps: number;
  depth: number;
  /** This many pictures are held at once beside the canvas, for groups and filters. */
  layers: number;
}

const NOTHING: Weight = { elements: 0, characters: 0, filterSteps: 0, depth: 0, layers: 0 };

export class References {
  /** Whether some element refers to itself, or uses one that is not there. */
  hasDeadEnds = false;
  private readonly weights = new Map<Element, Weight | 'open'>();

  constructor(private readonly definitions: Definitions) {}

  /** Throws if the element is past a limit. A `use` that closes a circle is made to use nothing. */
  weigh(element: Element, depth: number = 0): Weight {
    const known = this.weights.get(element);
    if (known === 'open') return NOTHING;
    const deepest = depth + (known?.depth ?? 1);
    if (deepest > MAX_DEPTH) throw tooComplex('levels of nested or reused elements', MAX_DEPTH, deepest);
    if (known) return known;
    this.weights.set(element, 'open');
    const weight = this.weighAnew(element, depth);
    if (weight.elements > MAX_DRAWN_ELEMENTS)
      throw tooComplex('elements, with those that it reuses', MAX_DRAWN_ELEMENTS, weight.elements);
    if (weight.filterSteps > MAX_FILTER_STEPS)
      throw tooComplex('steps of filters', MAX_FILTER_STEPS, weight.filterSteps);
    this.weights.set(element, weight);
    return weight;
  }

  private weighAnew(element: Element, depth: number): Weight {
    const { name, attributes, children } = element;
    const steps = name === 'filter' ? children.length : 0;
    if (steps > MAX_STEPS_PER_FILTER) throw tooComplex('steps in one filter', MAX_STEPS_PER_FILTER, steps);
    const own = [...attributes].flatMap(([key, value]) => (key === 'href' ? [] : value));
    const characters = [...own, ...children].reduce(
      (sum, part) => sum + (typeof part === 'string' ? part.length : 0),
      0,
    );
    // Until the drawing is laid out, filter functions stand for the steps that they will become.
    const functions = attributes.get('filter')?.match(FILTER_FUNCTION)?.length ?? 0;
    const total = { ...NOTHING, elements: 1, characters, filterSteps: steps + functions };
    const add = (other: Element, times = 1): void => {
      const weight = this.weigh(other, depth + 1);
      for (const key of ['elements', 'characters', 'filterSteps'] as const) total[key] += times * weight[key];
      for (const key of ['depth', 'layers'] as const) total[key] = Math.max(total[key], weight[key]);
    };
    for (const child of childElements(element)) add(child);
    for (const paint of this.definitions.paintsOf(element))
      add(paint, paint.name === 'marker' ? markersOn(element) : 1);
    const target = name === 'a' ? undefined : this.definitions.targetOf(element);
    if (target && this.weights.get(target) !== 'open') add(target);
    else if (name === 'use') {
      this.hasDeadEnds = true;
      attributes.delete('href');
    }
    const isLayer = LAYER_PROPERTIES.some((key) => !NEEDS_NO_LAYER.test(attributes.get(key) ?? 'none'));
    return { ...total, depth: total.depth + 1, layers: total.layers + Number(isLayer) + steps };
  }
}

function markersOn({ attributes }: Element): number {
  const hasMiddle = attributes.get('marker-mid')?.startsWith('url');
  const { length } = attributes.get('d') ?? attributes.get('points') ?? '';
  return hasMiddle ? Math.ceil(length / CHARACTERS_PER_VERTEX) : 1;
}
