// The entities that a doctype declares. Illustrator uses them for namespaces and styles.
import { malformed, tooComplex } from '../../../errors.js';
import { MAX_DEPTH, MAX_ENTITY_CHARACTERS } from './limits.js';

const DECLARATION = /<!ENTITY\s+([^\s%"'<>]+)\s+(?:"([^"]*)"|'([^']*)')?/g;
const REFERENCE = /&(?:#x([\da-f]{1,6})|#(\d{1,7})|([^\s&;]{1,100}));/gi;
const PREDEFINED = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));
const MAX_CODE_POINT = 0x10ffff;

/** An entity that names a file or holds markup stands for nothing, and `onDropped` is told when one is used. */
export function entitiesOf(doctype: string, onDropped: () => void): Record<string, string> {
  const declared = new Map<string, string | undefined>();
  for (const [, name, double, single] of doctype.matchAll(DECLARATION))
    if (!declared.has(name!)) declared.set(name!, double ?? single);
  let spent = 0;

  const expand = (name: string, depth: number): string | undefined => {
    if (PREDEFINED.has(name) || !declared.has(name)) return PREDEFINED.get(name);
    if (depth > MAX_DEPTH) throw tooComplex('levels of XML entities', MAX_DEPTH, depth);
    const value = declared.get(name);
    // Each use is charged before it is expanded, so a bomb is never built.
    spent += 1 + (value?.length ?? 0);
    if (spent > MAX_ENTITY_CHARACTERS) throw tooComplex('characters from XML entities', MAX_ENTITY_CHARACTERS, spent);
    if (value === undefined || value.includes('<')) {
      onDropped();
      return '';
    }
    return value.replace(REFERENCE, (_, hex?: string, decimal?: string, inner?: string) => {
      const code = hex ? parseInt(hex, 16) : Number(decimal);
      const text = inner ? expand(inner, depth + 1) : String.fromCodePoint(Math.min(code, MAX_CODE_POINT));
      if (text === undefined) throw malformed('the SVG uses an entity that it does not declare');
      return text;
    });
  };
  return new Proxy({}, { get: (_, name) => expand(String(name), 0) });
}
