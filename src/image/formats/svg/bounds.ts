// The box that an element takes in its own units. That of text is estimated, since only resvg lays text out.
import type { Rect, Size } from '../../geometry.js';
import { DEFINITIONS, type Definitions } from './definitions.js';
import { lengthOf, pixelsIn, viewBoxOf } from './geometry.js';
import { MARKER_PROPERTIES } from './markers.js';
import { IDENTITY, matrixOf, multiply, type Matrix } from './matrix.js';
import { tracePath } from './outline.js';
import { childElements, elementsIn, type Element } from './tree.js';

/** What an element inherits that bears on its box. */
export interface Placement {
  viewport: Size;
  fontSize: number;
  anchor: string;
  hasStroke: boolean;
  strokeWidth: number;
  markers: Element[];
}

/** These are in ems. The widest letters of a Latin font, and those of Chinese, take about one. */
const LETTER = { usual: 0.55, widest: 1.1, ascent: 0.9, descent: 0.2 };
/** A corner reaches this many widths from its path at the usual miter limit. */
const MITER_REACH = 2;

class Extent {
  left = Infinity;
  top = Infinity;
  right = -Infinity;
  bottom = -Infinity;

  readonly addPoint = (x: number, y: number): void => {
    this.left = Math.min(this.left, x);
    this.top = Math.min(this.top, y);
    this.right = Math.max(this.right, x);
    this.bottom = Math.max(this.bottom, y);
  };

  add(box: Rect | undefined, [a, b, c, d, e, f]: Matrix = IDENTITY): void {
    for (const x of box ? [box.left, box.left + box.width] : [])
      for (const y of [box!.top, box!.top + box!.height]) this.addPoint(a * x + c * y + e, b * x + d * y + f);
  }

  toRect(): Rect | undefined {
    const { left, top, right, bottom } = this;
    return Number.isFinite(right - left + bottom - top)
      ? { left, top, width: right - left, height: bottom - top }
      : undefined;
  }
}

export function grown(box: Rect | undefined, margin: number): Rect | undefined {
  return (
    box && {
      left: box.left - margin,
      top: box.top - margin,
      width: box.width + 2 * margin,
      height: box.height + 2 * margin,
    }
  );
}

export function rootPlacement(viewport: Size): Placement {
  return { viewport, fontSize: 16, anchor: 'start', hasStroke: false, strokeWidth: 1, markers: [] };
}

export class Bounds {
  private readonly known = {
    fill: new Map<Element, [string, Rect | undefined]>(),
    ink: new Map<Element, [string, Rect | undefined]>(),
  };
  private readonly open = new Set<Element>();
  private readonly shapes = new Map<Element, Rect | undefined>();

  /** The drawing must have been weighed, which bounds these walks. */
  constructor(
    private readonly definitions: Definitions,
    private readonly checkStop: () => void,
  ) {}

  placementIn(element: Element, outer: Placement): Placement {
    const { attributes } = element;
    const inEms = (name: string, em: number, whole: number): number | undefined => {
      const value = attributes.get(name);
      return value?.endsWith('em')
        ? parseFloat(value) * em
        : value && /^\d/.test(value)
          ? pixelsIn(value, whole)
          : undefined;
    };
    const fontSize = inEms('font-size', outer.fontSize, outer.fontSize) ?? outer.fontSize;
    const markers = MARKER_PROPERTIES.flatMap((name) => this.definitions.namedBy(attributes.get(name) ?? '') ?? []);
    return {
      viewport: (/^(svg|symbol)$/.test(element.name) && viewBoxOf(element)) || outer.viewport,
      fontSize,
      anchor: attributes.get('text-anchor') ?? outer.anchor,
      hasStroke: attributes.has('stroke') ? attributes.get('stroke') !== 'none' : outer.hasStroke,
      strokeWidth:
        inEms('stroke-width', fontSize, Math.max(outer.viewport.width, outer.viewport.height)) ?? outer.strokeWidth,
      markers: markers.length > 0 ? markers : outer.markers,
    };
  }

  /** `fill` is the box of the geometry alone. `ink` is one that strokes, markers and filters stay within. */
  of(element: Element, outer: Placement, kind: 'fill' | 'ink'): Rect | undefined {
    const key = JSON.stringify({ ...outer, markers: outer.markers.map(({ attributes }) => attributes.get('id')) });
    if (this.known[kind].get(element)?.[0] !== key) {
      // A marker may hold a shape that has that marker.
      if (this.open.has(element)) return undefined;
      this.open.add(element);
      this.known[kind].set(element, [key, this.measure(element, outer, kind)]);
      this.open.delete(element);
    }
    return this.known[kind].get(element)![1];
  }

  /** An element's box must be measured again once its filter has a region. */
  forget(element: Element): void {
    this.known.ink.delete(element);
  }

  private measure(element: Element, outer: Placement, kind: 'fill' | 'ink'): Rect | undefined {
    this.checkStop();
    const placement = this.placementIn(element, outer);
    const extent = new Extent();
    const shape = element.name === 'text' ? textBox(element, placement, kind) : this.shapeBox(element, outer.viewport);
    extent.add(kind === 'ink' ? grown(shape, this.reachOf(placement)) : shape);
    const target = element.name === 'use' ? this.definitions.targetOf(element) : undefined;
    const children = target ? [target] : childElements(element).filter(({ name }) => !DEFINITIONS.has(name));
    for (const child of shape ? [] : children) {
      if (child.attributes.get('display') === 'none') continue;
      const toElement = multiply(innerMatrix(element, target, outer.viewport), matrixOf(child));
      extent.add(this.of(child, placement, kind), toElement);
    }
    const box = extent.toRect();
    for (const filter of kind === 'ink' && box ? this.definitions.paintsOf(element) : [])
      if (filter.name === 'filter') extent.add(regionOf(filter, box!, outer.viewport));
    return extent.toRect();
  }

  private shapeBox(element: Element, viewport: Size): Rect | undefined {
    const data = element.attributes.get('d') ?? element.attributes.get('points');
    if (data === undefined) return plainBox(element, viewport);
    if (!this.shapes.has(element)) {
      const extent = new Extent();
      tracePath(element.name === 'path' ? data : `M${data}`, extent.addPoint);
      this.shapes.set(element, extent.toRect());
    }
    return this.shapes.get(element);
  }

  /** How far a stroke and its markers may be from their path. */
  private reachOf(placement: Placement): number {
    const { hasStroke, strokeWidth, markers } = placement;
    return markers.reduce(
      (most, marker) => {
        const box = this.of(marker, rootPlacement(placement.viewport), 'ink');
        const [x, y] = ['refX', 'refY'].map((name) => pixelsIn(marker.attributes.get(name), 0));
        const far = box ? Math.hypot(box.left - x!, box.top - y!) + Math.hypot(box.width, box.height) : 0;
        const view = viewBoxOf(marker);
        const scale = view ? (lengthOf(marker, 'markerWidth') ?? 3) / view.width : 1;
        return Math.max(
          most,
          far * scale * (marker.attributes.get('markerUnits') === 'userSpaceOnUse' ? 1 : strokeWidth),
        );
      },
      hasStroke ? MITER_REACH * strokeWidth : 0,
    );
  }
}

function plainBox({ name, attributes }: Element, viewport: Size): Rect | undefined {
  const x = (key: string): number => pixelsIn(attributes.get(key), viewport.width);
  const y = (key: string): number => pixelsIn(attributes.get(key), viewport.height);
  if (name === 'rect' || name === 'image') return { left: x('x'), top: y('y'), width: x('width'), height: y('height') };
  if (name === 'line') return { left: x('x1'), top: y('y1'), width: x('x2') - x('x1'), height: y('y2') - y('y1') };
  if (name !== 'circle' && name !== 'ellipse') return undefined;
  const radius = pixelsIn(attributes.get('r'), Math.hypot(viewport.width, viewport.height) / Math.SQRT2);
  const [across, down] = name === 'circle' ? [radius, radius] : [x('rx') || y('ry'), y('ry') || x('rx')];
  return { left: x('cx') - across, top: y('cy') - down, width: 2 * across, height: 2 * down };
}

function textBox(text: Element, { viewport, fontSize, anchor }: Placement, kind: 'fill' | 'ink'): Rect | undefined {
  const extent = new Extent();
  const parts = elementsIn(text);
  const em = parts.reduce((most, part) => Math.max(most, lengthOf(part, 'font-size') ?? 0), fontSize);
  let x = 0;
  let y = 0;
  let width = 0;
  for (const { name, attributes, children } of parts) {
    if (name === 'textPath') extent.add({ left: 0, top: 0, ...viewport });
    if (attributes.has('x')) [x, width] = [pixelsIn(attributes.get('x'), viewport.width), 0];
    y = (attributes.has('y') ? pixelsIn(attributes.get('y'), viewport.height) : y) + pixelsIn(attributes.get('dy'), em);
    const letters = children.reduce((sum, child) => sum + (typeof child === 'string' ? child.trim().length : 0), 0);
    const spacing = pixelsIn(attributes.get('letter-spacing'), em);
    width += letters * (spacing + em * (kind === 'ink' ? LETTER.widest : LETTER.usual));
    const before = width * ({ middle: 0.5, end: 1 }[attributes.get('text-anchor') ?? anchor] ?? 0);
    const line = {
      left: x - before,
      top: y - LETTER.ascent * em,
      width,
      height: (LETTER.ascent + LETTER.descent) * em,
    };
    if (letters > 0) extent.add(grown(line, kind === 'ink' ? em : 0));
  }
  return extent.toRect();
}

/** Takes the units of what is in `element`, or of what it uses, to its own. A view box is taken to be in its middle. */
function innerMatrix(element: Element, target: Element | undefined, viewport: Size): Matrix {
  if (element.name !== 'use' && element.name !== 'svg') return IDENTITY;
  const { attributes } = element;
  const shift: Matrix = [
    1,
    0,
    0,
    1,
    pixelsIn(attributes.get('x'), viewport.width),
    pixelsIn(attributes.get('y'), viewport.height),
  ];
  const view = target ? target.name === 'symbol' && viewBoxOf(target) : viewBoxOf(element);
  if (!view) return shift;
  const [width, height] = (['width', 'height'] as const).map((side) =>
    pixelsIn(attributes.get(side) ?? '100%', viewport[side]),
  );
  const scale = Math.min(width! / view.width, height! / view.height);
  const x = width! / 2 - scale * (view.left + view.width / 2);
  const y = height! / 2 - scale * (view.top + view.height / 2);
  return multiply(shift, [scale, 0, 0, scale, x, y]);
}

function regionOf({ attributes }: Element, box: Rect, viewport: Size): Rect {
  const isOnBox = attributes.get('filterUnits') !== 'userSpaceOnUse';
  const side = (name: string, usual: string, along: keyof Size): number =>
    isOnBox
      ? box[along] * pixelsIn(attributes.get(name) ?? usual, 1)
      : pixelsIn(attributes.get(name) ?? usual, viewport[along]);
  return {
    left: (isOnBox ? box.left : 0) + side('x', '-10%', 'width'),
    top: (isOnBox ? box.top : 0) + side('y', '-10%', 'height'),
    width: side('width', '120%', 'width'),
    height: side('height', '120%', 'height'),
  };
}
