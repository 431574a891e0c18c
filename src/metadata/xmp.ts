// Builds a new XMP packet from the properties that a policy keeps.
import { DOMImplementation, DOMParser, XMLSerializer, type Attr, type Document, type Element } from '@xmldom/xmldom';
import { malformed, tooComplex } from '../errors.js';
import { MAX_METADATA_BYTES, type Policy } from './policy.js';

const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#';
const XML = 'http://www.w3.org/XML/1998/namespace';
const XMLNS = 'http://www.w3.org/2000/xmlns/';
const DC = 'http://purl.org/dc/elements/1.1/';
const XMP = 'http://ns.adobe.com/xap/1.0/';
const PHOTOSHOP = 'http://ns.adobe.com/photoshop/1.0/';
const TIFF = 'http://ns.adobe.com/tiff/1.0/';
const EXIF = 'http://ns.adobe.com/exif/1.0/';
const MAX_DEPTH = 16;

function names(namespace: string, list: string): string[] {
  return list.split(' ').map((name) => namespace + name);
}

const AUTHOR = new Set([
  ...names(DC, 'creator rights'),
  ...names(`${XMP}rights/`, 'Marked Owner UsageTerms WebStatement Certificate'),
  ...names(PHOTOSHOP, 'AuthorsPosition Credit Source'),
  ...names(TIFF, 'Artist Copyright'),
  ...names('http://creativecommons.org/ns#', 'license attributionName attributionURL'),
]);
const SAFE = new Set([
  ...AUTHOR,
  ...names(DC, 'title description subject language publisher contributor date'),
  ...names(XMP, 'CreateDate ModifyDate MetadataDate CreatorTool Label Rating'),
  ...names(PHOTOSHOP, 'Headline DateCreated CaptionWriter Category'),
  ...names(TIFF, 'Make Model Software ImageDescription'),
  ...names(EXIF, 'DateTimeOriginal ExposureTime FNumber FocalLength ISOSpeedRatings'),
  ...names('http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/', 'AltTextAccessibility ExtDescrAccessibility'),
  ...names('http://iptc.org/std/Iptc4xmpExt/2008-02-29/', 'DigitalSourceType'),
]);
// These describe the old file's pixels, or parts of it that the output does not have.
const STALE = new Set([
  ...names(TIFF, 'Orientation ImageWidth ImageLength'),
  ...names(EXIF, 'PixelXDimension PixelYDimension'),
  ...names(XMP, 'Thumbnails'),
  ...names(PHOTOSHOP, 'ICCProfile ColorMode'),
]);
const STALE_NAMESPACES =
  /^http:\/\/ns\.(adobe\.com\/(xmp\/note|hdr-gain-map)|apple\.com\/HDRGainMap|google\.com\/photos\/1\.0\/(container|camera|image|depthmap|audio))\//;

function childElements(parent: Element): Element[] {
  return [...parent.childNodes].filter((node): node is Element => node.nodeType === node.ELEMENT_NODE);
}

function attributesOf(element: Element): Attr[] {
  return [...element.attributes].filter((attribute) => attribute.namespaceURI !== XMLNS);
}

function keeps(policy: Policy, { namespaceURI, localName }: Element | Attr): boolean {
  if (!namespaceURI || namespaceURI === RDF || namespaceURI === XML) return false;
  const name = namespaceURI + localName;
  return policy === 'all'
    ? !STALE.has(name) && !STALE_NAMESPACES.test(namespaceURI)
    : (policy === 'safe' ? SAFE : AUTHOR).has(name);
}

/** Under an allow-list only text and RDF's own lists are copied, so that nothing rides inside a kept property. */
function copyElement(element: Element, target: Document, plainOnly: boolean, depth: number): Element {
  if (depth > MAX_DEPTH) throw tooComplex('levels of XMP', MAX_DEPTH, depth);
  const mayCopy = ({ namespaceURI }: Element | Attr): boolean =>
    !plainOnly || namespaceURI === RDF || namespaceURI === XML;
  const copy = target.createElementNS(element.namespaceURI, element.tagName);
  for (const attribute of attributesOf(element).filter(mayCopy))
    copy.setAttributeNS(attribute.namespaceURI, attribute.name, attribute.value);
  const children = childElements(element);
  if (children.length === 0) copy.appendChild(target.createTextNode(element.textContent ?? ''));
  for (const child of children.filter(mayCopy)) copy.appendChild(copyElement(child, target, plainOnly, depth + 1));
  return copy;
}

function parseDescriptions(packet: Uint8Array): Element[] {
  if (packet.length > MAX_METADATA_BYTES) throw tooComplex('bytes of XMP', MAX_METADATA_BYTES, packet.length);
  const text = new TextDecoder().decode(packet);
  try {
    const parser = new DOMParser({ onError: () => {} });
    const rdf = parser
      .parseFromString(text.slice(text.indexOf('<'), text.lastIndexOf('>') + 1), 'text/xml')
      .getElementsByTagNameNS(RDF, 'RDF')[0];
    return rdf ? childElements(rdf) : [];
  } catch (error) {
    throw malformed('its XMP is not XML', error);
  }
}

export function rebuildXmp(packet: Uint8Array, policy: Policy): Uint8Array | undefined {
  const target = new DOMImplementation().createDocument('adobe:ns:meta/', 'x:xmpmeta');
  const rdf = target.documentElement!.appendChild(target.createElementNS(RDF, 'rdf:RDF'));
  const kept = target.createElementNS(RDF, 'rdf:Description');
  kept.setAttributeNS(RDF, 'rdf:about', '');
  for (const description of parseDescriptions(packet)) {
    for (const attribute of attributesOf(description).filter((property) => keeps(policy, property))) {
      kept
        .appendChild(target.createElementNS(attribute.namespaceURI, attribute.name))
        .appendChild(target.createTextNode(attribute.value));
    }
    for (const element of childElements(description).filter((property) => keeps(policy, property))) {
      kept.appendChild(copyElement(element, target, policy !== 'all', 1));
    }
  }
  if (!kept.hasChildNodes()) return undefined;
  rdf.appendChild(kept);
  // A zero byte would end a GIF's XMP block early.
  const xml = new XMLSerializer().serializeToString(target).replaceAll('\0', '');
  return new TextEncoder().encode(`<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>${xml}<?xpacket end="w"?>`);
}

/** Gives a function from a property's name in `namespace` to its text, or to the texts of its list. */
export function propertyReader(packet: Uint8Array, namespace: string): (name: string) => string[] | undefined {
  const properties = parseDescriptions(packet).flatMap((description) => [
    ...attributesOf(description),
    ...childElements(description),
  ]);
  return (name) => {
    const found = properties.find(({ namespaceURI, localName }) => namespaceURI === namespace && localName === name);
    if (!found || 'value' in found) return found && [found.value];
    const items = [...found.getElementsByTagNameNS(RDF, 'li')];
    return (items.length > 0 ? items : [found]).map((element) => element.textContent ?? '');
  };
}
