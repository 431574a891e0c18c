// Reads an XMP packet into properties. Comments, padding and whatever else is not a property are left behind.
import { DOMParser, type Attr, type Element } from '@xmldom/xmldom';
import { malformed, tooComplex } from '../../../errors.js';
import { MAX_XMP_SOURCE_BYTES } from '../policy.js';
import { cleanText, decodeText, decodeUtf16 } from '../text.js';
import { LIST_TYPES, Namespace, textValue, type XmpProperty, type XmpValue } from './model.js';

const XMLNS = 'http://www.w3.org/2000/xmlns/';
const MAX_DEPTH = 16;
/** Each tag or attribute costs the parser a few hundred bytes. */
const MAX_MARKUP = 60_000;
const LANGUAGE = /^(x-default|[a-z]{2,3}(-[a-z\d]{2,8}){0,2})$/i;
const ROOT_ENDS = [/<\/(?:[\w.-]{1,64}:)?x[am]pmeta\s{0,64}>/, /<\/(?:[\w.-]{1,64}:)?RDF\s{0,64}>/];
const LESS_THAN = 0x3c;

/** Leaves out what stands before and after the document. Writers leave padding, and the ends of older packets. */
function cutDocument(text: string): string {
  const end = ROOT_ENDS.map((pattern) => pattern.exec(text)).find((match) => match);
  return text.slice(text.indexOf('<'), end ? end.index + end[0].length : text.lastIndexOf('>') + 1);
}

function decodeDocument(packet: Uint8Array): string {
  // In UTF-16, the first bracket has a zero byte beside it, and its place gives the byte order.
  const first = packet.indexOf(LESS_THAN);
  if (packet[first + 1] === 0) return cutDocument(decodeUtf16(packet, first % 2 === 1));
  return decodeText(Buffer.from(cutDocument(Buffer.from(packet).toString('latin1')), 'latin1'));
}

function checkMarkup(document: string): void {
  let count = 0;
  for (const character of ['<', '='])
    for (let at = document.indexOf(character); at >= 0; at = document.indexOf(character, at + 1)) count++;
  if (count > MAX_MARKUP) throw tooComplex('tags and attributes in its XMP', MAX_MARKUP, count);
}

function childElements(parent: Element): Element[] {
  return [...parent.childNodes].filter((node): node is Element => node.nodeType === node.ELEMENT_NODE);
}

function isProperty({ namespaceURI }: Element | Attr): boolean {
  return !!namespaceURI && namespaceURI !== Namespace.rdf && namespaceURI !== Namespace.xml && namespaceURI !== XMLNS;
}

function findRdfChild(parent: Element, names: readonly string[]): Element | undefined {
  return childElements(parent).find(
    (child) => child.namespaceURI === Namespace.rdf && names.includes(child.localName!),
  );
}

function parseFields(element: Element, depth: number): XmpProperty[] {
  const property = (node: Element | Attr, value: XmpValue): XmpProperty => ({
    namespace: node.namespaceURI!,
    prefix: node.prefix ?? undefined,
    name: node.localName!,
    value,
  });
  return [
    ...[...element.attributes].filter(isProperty).map((node) => property(node, textValue(cleanText(node.value)))),
    ...childElements(element)
      .filter(isProperty)
      .map((node) => property(node, parseValue(node, depth + 1))),
  ];
}

function parseValue(element: Element, depth: number): XmpValue {
  if (depth > MAX_DEPTH) throw tooComplex('levels of XMP', MAX_DEPTH, depth);
  const list = findRdfChild(element, LIST_TYPES);
  if (list) {
    const type = LIST_TYPES.find((name) => name === list.localName)!;
    const items = childElements(list).filter((item) => item.namespaceURI === Namespace.rdf && item.localName === 'li');
    return { kind: 'list', type, items: items.map((item) => parseValue(item, depth + 1)) };
  }
  const body = findRdfChild(element, ['Description']) ?? element;
  // A value that has qualifiers stands in rdf:value. The qualifiers are not kept.
  const qualified = findRdfChild(body, ['value']);
  if (qualified) return parseValue(qualified, depth + 1);
  const uri = body.getAttributeNS(Namespace.rdf, 'resource');
  if (uri) return { kind: 'uri', text: cleanText(uri) };
  const fields = parseFields(body, depth);
  const hasChildren = childElements(element).length > 0;
  const text = hasChildren ? '' : cleanText(element.textContent ?? '');
  if (hasChildren || (fields.length > 0 && text.trim() === '')) return { kind: 'struct', fields };
  const language = element.getAttributeNS(Namespace.xml, 'lang') ?? '';
  return { kind: 'text', text, language: LANGUAGE.test(language) ? language : undefined };
}

function findRdf(document: string): Element | undefined {
  try {
    const parser = new DOMParser({ onError: () => {} });
    return parser.parseFromString(document, 'text/xml').getElementsByTagNameNS(Namespace.rdf, 'RDF')[0];
  } catch (error) {
    throw malformed('its XMP is not XML', error);
  }
}

export function parseXmp(packet: Uint8Array): XmpProperty[] {
  if (packet.length > MAX_XMP_SOURCE_BYTES) throw tooComplex('bytes of XMP', MAX_XMP_SOURCE_BYTES, packet.length);
  const document = decodeDocument(packet).replaceAll('\0', '');
  checkMarkup(document);
  const rdf = findRdf(document);
  return rdf ? childElements(rdf).flatMap((description) => parseFields(description, 0)) : [];
}
