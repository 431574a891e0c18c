// The data model of XMP (ISO 16684-1), and the namespaces that we know by name.

/** Each namespace goes by its customary prefix. */
export const Namespace = {
  rdf: 'http://www.w3.org/1999/02/22-rdf-syntax-ns#',
  xml: 'http://www.w3.org/XML/1998/namespace',
  dc: 'http://purl.org/dc/elements/1.1/',
  xmp: 'http://ns.adobe.com/xap/1.0/',
  xmpRights: 'http://ns.adobe.com/xap/1.0/rights/',
  photoshop: 'http://ns.adobe.com/photoshop/1.0/',
  tiff: 'http://ns.adobe.com/tiff/1.0/',
  exif: 'http://ns.adobe.com/exif/1.0/',
  exifEX: 'http://cipa.jp/exif/1.0/',
  cc: 'http://creativecommons.org/ns#',
  plus: 'http://ns.useplus.org/ldf/xmp/1.0/',
  GPano: 'http://ns.google.com/photos/1.0/panorama/',
  Iptc4xmpCore: 'http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/',
  Iptc4xmpExt: 'http://iptc.org/std/Iptc4xmpExt/2008-02-29/',
} as const;

export const LIST_TYPES = ['Seq', 'Bag', 'Alt'] as const;

export type XmpValue =
  | { kind: 'text'; text: string; language?: string }
  | { kind: 'uri'; text: string }
  | { kind: 'list'; type: (typeof LIST_TYPES)[number]; items: XmpValue[] }
  | { kind: 'struct'; fields: XmpProperty[] };

export interface XmpProperty {
  namespace: string;
  /** The prefix that the file used. It is written again only for a namespace that we do not know. */
  prefix?: string;
  name: string;
  value: XmpValue;
}

export function textValue(text: string): XmpValue {
  return { kind: 'text', text };
}

/** Gives the text of a simple value, or the texts of a list. */
export function textsOf(value: XmpValue): string[] {
  return value.kind === 'list' ? value.items.flatMap(textsOf) : value.kind === 'struct' ? [] : [value.text];
}

/** Gives a function from a property's name in `namespace` to its texts. */
export function propertyReader(properties: XmpProperty[], namespace: string): (name: string) => string[] | undefined {
  return (name) => {
    const found = properties.find((property) => property.namespace === namespace && property.name === name);
    return found && textsOf(found.value);
  };
}
