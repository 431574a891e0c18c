// PNG's own text fields. Other formats have no such place, so there they go into XMP.
import type { TextKeyword } from '../header/image-info.js';
import type { Policy } from './policy.js';
import { Namespace, textValue, type XmpProperty, type XmpValue } from './xmp/model.js';

export interface PngText {
  keyword: TextKeyword;
  text: string;
}

interface TextRule {
  /** The text is kept under this policy and every wider one. */
  policy: Policy;
  namespace: string;
  name: string;
  toValue: (text: string) => XmpValue;
}

function sequenceOf(text: string): XmpValue {
  return { kind: 'list', type: 'Seq', items: [textValue(text)] };
}

function inAnyLanguage(text: string): XmpValue {
  return { kind: 'list', type: 'Alt', items: [{ kind: 'text', text, language: 'x-default' }] };
}

/** PNG suggests the dates of mail headers, and ExifTool writes those of EXIF. XMP wants ISO 8601. */
function isoDateOf(text: string): XmpValue {
  const time = /(GMT|UT|[+-]\d{4})$/.test(text) ? Date.parse(text) : NaN;
  if (!Number.isNaN(time)) return textValue(new Date(time).toISOString());
  return textValue(text.replace(/^(\d{4}):(\d\d):(\d\d) /, '$1-$2-$3T'));
}

export const TEXT_RULES: Record<TextKeyword, TextRule> = {
  Author: { policy: 'copyright', namespace: Namespace.dc, name: 'creator', toValue: sequenceOf },
  Artist: { policy: 'copyright', namespace: Namespace.tiff, name: 'Artist', toValue: textValue },
  Copyright: { policy: 'copyright', namespace: Namespace.dc, name: 'rights', toValue: inAnyLanguage },
  Disclaimer: { policy: 'copyright', namespace: Namespace.xmpRights, name: 'UsageTerms', toValue: inAnyLanguage },
  Title: { policy: 'safe', namespace: Namespace.dc, name: 'title', toValue: inAnyLanguage },
  Description: { policy: 'safe', namespace: Namespace.dc, name: 'description', toValue: inAnyLanguage },
  Software: { policy: 'safe', namespace: Namespace.xmp, name: 'CreatorTool', toValue: textValue },
  Source: { policy: 'safe', namespace: Namespace.tiff, name: 'Model', toValue: textValue },
  'Creation Time': { policy: 'safe', namespace: Namespace.xmp, name: 'CreateDate', toValue: isoDateOf },
};

export function asXmpProperty({ keyword, text }: PngText): XmpProperty {
  const { namespace, name, toValue } = TEXT_RULES[keyword];
  return { namespace, name, value: toValue(text) };
}
