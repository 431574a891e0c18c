// Splits CSS into rules and declarations. css-tree's own parser is not used: it reads the whole text again for each error.
import { ident, tokenize, tokenTypes as Token } from 'css-tree';
import { tooComplex } from '../../../../errors.js';
import { MAX_CSS_DEPTH } from '../limits.js';
import { budgetOfParts, type CssWork } from './work.js';

export interface Declaration {
  name: string;
  text: string;
  isImportant: boolean;
}

export interface Block {
  /** This is the selector or the at-rule before the braces. */
  prelude: string;
  items: (Block | Declaration)[];
}

const OPENERS = new Set([Token.Function, Token.LeftParenthesis, Token.LeftSquareBracket, Token.LeftCurlyBracket]);
const CLOSERS = new Set([Token.RightParenthesis, Token.RightSquareBracket, Token.RightCurlyBracket]);
const IMPORTANT = /!\s{0,99}important$/i;

/** Tells `visit` each token, and how many brackets are open round it. A bracket is outside itself. */
export function scan(text: string, visit: (type: number, start: number, end: number, depth: number) => void): void {
  let depth = 0;
  tokenize(text, (type, start, end) => {
    if (CLOSERS.has(type) && depth > 0) depth--;
    visit(type, start, end, depth);
    if (OPENERS.has(type)) depth++;
  });
}

function declarationOf(source: string): Declaration | undefined {
  const colon = source.indexOf(':');
  if (colon < 1) return undefined;
  const name = ident.decode(source.slice(0, colon).trim());
  const value = source.slice(colon + 1).trim();
  const text = value.replace(IMPORTANT, '').trimEnd();
  return { name: name.startsWith('--') ? name : name.toLowerCase(), text, isImportant: text !== value };
}

/** Reads a style sheet, or else the declarations of a `style` attribute. */
export function parseCss(text: string, isSheet: boolean, work: CssWork): Block['items'] {
  const open: Block[] = [{ prelude: '', items: [] }];
  const items = open[0]!.items;
  const parts = isSheet ? work.parts : budgetOfParts();
  let brackets = 0;
  let pending = '';
  let from = -1;
  let isAtRule = false;
  let isCustom = false;
  const take = (end: number): string => {
    const source = from < 0 ? '' : pending + text.slice(from, end);
    [pending, from, isAtRule, isCustom] = ['', -1, false, false];
    parts.spend();
    return source.trim();
  };
  const endStatement = (end: number): void => {
    if (from < 0) return;
    const item = isAtRule ? { prelude: take(end), items: [] } : declarationOf(take(end));
    if (item) open.at(-1)!.items.push(item);
    else work.hasDropped = true;
  };
  tokenize(text, (type, start, end) => {
    const isTop = isSheet && open.length === 1;
    if (type === Token.Comment) {
      if (from < 0) return;
      parts.spend();
      // A comment parts the tokens of a value, but is no descendant combinator in a selector.
      pending += text.slice(from, start) + (isTop ? '' : ' ');
      from = end;
    } else if (brackets === 0 && type === Token.LeftCurlyBracket && !isCustom) {
      const block = { prelude: take(start), items: [] };
      open.at(-1)!.items.push(block);
      if (open.push(block) > MAX_CSS_DEPTH) throw tooComplex('levels of nested CSS rules', MAX_CSS_DEPTH, open.length);
    } else if (brackets === 0 && type === Token.RightCurlyBracket && open.length > 1) {
      endStatement(start);
      open.pop();
    } else if (brackets === 0 && type === Token.Semicolon && (isAtRule || !isTop)) {
      endStatement(start);
    } else if (from >= 0 || (type !== Token.WhiteSpace && type !== Token.CDO && type !== Token.CDC)) {
      if (from < 0) [from, isAtRule, isCustom] = [start, type === Token.AtKeyword, text.startsWith('--', start)];
      if (OPENERS.has(type)) brackets++;
      else if (CLOSERS.has(type) && brackets > 0) brackets--;
    }
  });
  endStatement(text.length);
  return items;
}
