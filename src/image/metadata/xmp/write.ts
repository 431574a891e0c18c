// Writes properties as an XMP packet.
import type { Warn } from '../../warnings.js';
import { cleanText } from '../text.js';
import { Namespace, type XmpProperty, type XmpValue } from './model.js';
import { isCredit } from './select.js';

const PACKET_START = `<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="${Namespace.rdf}">`;
const PACKET_END = '</rdf:RDF></x:xmpmeta><?xpacket end="w"?>';
const DESCRIPTION_START = '<rdf:Description rdf:about=""';
const DESCRIPTION_END = '</rdf:Description>';
const KNOWN_PREFIXES = new Map<string, string>(Object.entries(Namespace).map(([prefix, uri]) => [uri, prefix]));
/** XML reserves prefixes that start with "xml", and we use "x" and those like "ns1". */
const USABLE_PREFIX = /^(?!xml|x$|ns\d)[a-z][\w-]{0,23}$/i;
const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', '\r': '&#13;' };

function escape(text: string): string {
  return cleanText(text).replace(/[&<>"\r]/g, (character) => ESCAPES[character]!);
}

/** Gives each namespace one prefix. */
class Prefixes {
  private readonly byNamespace = new Map(KNOWN_PREFIXES);
  private readonly taken = new Set(KNOWN_PREFIXES.values());

  of({ namespace, prefix = '' }: XmpProperty): string {
    if (!this.byNamespace.has(namespace)) {
      const chosen = USABLE_PREFIX.test(prefix) && !this.taken.has(prefix) ? prefix : `ns${this.taken.size}`;
      this.byNamespace.set(namespace, chosen);
      this.taken.add(chosen);
    }
    return this.byNamespace.get(namespace)!;
  }
}

interface Serialized {
  isCredit: boolean;
  xml: string;
  /** These are the namespace declarations that the packet needs. */
  declarations: Set<string>;
}

function serialize(root: XmpProperty, prefixes: Prefixes): Serialized {
  const declarations = new Set<string>();
  const writeProperty = (property: XmpProperty): string => {
    const prefix = prefixes.of(property);
    declarations.add(` xmlns:${prefix}="${escape(property.namespace)}"`);
    return writeElement(`${prefix}:${property.name}`, property.value);
  };
  const writeElement = (tag: string, value: XmpValue): string => {
    switch (value.kind) {
      case 'text':
        return `<${tag}${value.language ? ` xml:lang="${value.language}"` : ''}>${escape(value.text)}</${tag}>`;
      case 'uri':
        return `<${tag} rdf:resource="${escape(value.text)}"/>`;
      case 'struct':
        return `<${tag} rdf:parseType="Resource">${value.fields.map(writeProperty).join('')}</${tag}>`;
      case 'list': {
        const items = value.items.map((item) => writeElement('rdf:li', item)).join('');
        return `<${tag}><rdf:${value.type}>${items}</rdf:${value.type}></${tag}>`;
      }
    }
  };
  return { isCredit: isCredit(root), xml: writeProperty(root), declarations };
}

/** Credits come first, and then the shortest, so that one long editing history does not push out all the rest. */
function fitWithin(properties: Serialized[], maxBytes: number): Serialized[] {
  const ranked = properties.toSorted((a, b) => Number(b.isCredit) - Number(a.isCredit) || a.xml.length - b.xml.length);
  const declared = new Set<string>();
  const kept = new Set<Serialized>();
  let room = maxBytes - Buffer.byteLength(`${PACKET_START}${DESCRIPTION_START}>${DESCRIPTION_END}${PACKET_END}`);
  for (const property of ranked) {
    const missing = [...property.declarations].filter((declaration) => !declared.has(declaration));
    const bytes = Buffer.byteLength(property.xml + missing.join(''));
    if (bytes > room) continue;
    room -= bytes;
    kept.add(property);
    for (const declaration of missing) declared.add(declaration);
  }
  return properties.filter((property) => kept.has(property));
}

export function writeXmp(properties: XmpProperty[], maxBytes: number, warn: Warn): Uint8Array | undefined {
  const prefixes = new Prefixes();
  const kept = fitWithin(
    properties.map((property) => serialize(property, prefixes)),
    maxBytes,
  );
  if (kept.length < properties.length) warn('metadata_dropped');
  if (kept.length === 0) return undefined;
  const declarations = [...new Set(kept.flatMap((property) => [...property.declarations]))].join('');
  const body = kept.map(({ xml }) => xml).join('');
  return new TextEncoder().encode(
    `${PACKET_START}${DESCRIPTION_START}${declarations}>${body}${DESCRIPTION_END}${PACKET_END}`,
  );
}
