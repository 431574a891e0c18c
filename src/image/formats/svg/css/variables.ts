// Custom properties, and what `var()` stands for.
import { ident, tokenTypes as Token } from 'css-tree';
import { MAX_CSS_DEPTH, MAX_CSS_LENGTH } from '../limits.js';
import { scan } from './syntax.js';
import type { CssWork } from './work.js';

/** A comment keeps `var(--a)px` from becoming one token. */
const BOUNDARY = '/**/';

export function usesVariables(text: string): boolean {
  return /var\(/i.test(text);
}

/** The custom properties of one element. Each is worked out when it is first used. */
export class Variables {
  private readonly computed = new Map<string, string | undefined>();
  private readonly open: string[] = [];
  private readonly circular = new Set<string>();
  private ownKey?: number;

  constructor(
    private readonly work: CssWork,
    private readonly declared: ReadonlyMap<string, string>,
    private readonly parent?: Variables,
    private readonly keys: Map<string, number> = new Map(),
  ) {}

  with(declared: ReadonlyMap<string, string>): Variables {
    this.work.applied.spend(declared.size);
    return new Variables(this.work, declared, this, this.keys);
  }

  /** This is the same for elements that have the same custom properties. */
  get key(): number {
    if (this.ownKey !== undefined) return this.ownKey;
    const text = JSON.stringify([this.parent?.key, ...this.declared]);
    this.work.characters.spend(text.length);
    if (!this.keys.has(text)) this.keys.set(text, this.keys.size);
    return (this.ownKey = this.keys.get(text)!);
  }

  /** Gives undefined if a `var()` stands for nothing, or if the result would be too long or too deep. */
  substitute(text: string, depth: number = 0): string | undefined {
    if (depth > MAX_CSS_DEPTH || text.length > MAX_CSS_LENGTH.value) return undefined;
    if (!usesVariables(text)) return text;
    this.work.steps.spend(text.length);
    let result: string | undefined = '';
    let from = 0;
    let call: { depth: number; name?: string; fallbackAt?: number } | undefined;
    const endCall = (end: number): void => {
      const { name = '', fallbackAt } = call!;
      const value =
        this.valueOf(name, depth + 1) ??
        (fallbackAt === undefined ? undefined : this.substitute(text.slice(fallbackAt, end), depth + 1));
      const fits = value !== undefined && result!.length + value.length <= MAX_CSS_LENGTH.value;
      result = fits ? result + BOUNDARY + value + BOUNDARY : undefined;
      call = undefined;
    };
    scan(text, (type, start, end, brackets) => {
      if (result === undefined) return;
      if (!call && type === Token.Function && text.slice(start, end).toLowerCase() === 'var(') {
        result += text.slice(from, start);
        call = { depth: brackets };
      } else if (call?.depth === brackets) {
        endCall(start);
        from = end;
      } else if (call && type === Token.Ident) call.name ??= ident.decode(text.slice(start, end));
      else if (call && type === Token.Comma) call.fallbackAt ??= end;
    });
    if (call) endCall((from = text.length));
    this.work.steps.spend(result?.length);
    return result === undefined ? undefined : result + text.slice(from);
  }

  private valueOf(name: string, depth: number): string | undefined {
    this.work.steps.spend();
    const text = this.declared.get(name);
    if (text === undefined || text === 'inherit' || text === 'unset') return this.parent?.valueOf(name, depth);
    if (this.computed.has(name)) return this.computed.get(name);
    const circleStart = this.open.indexOf(name);
    if (circleStart >= 0) {
      // Every property on a circle is invalid, whatever fallbacks it has.
      for (const member of this.open.slice(circleStart)) this.circular.add(member);
      return undefined;
    }
    this.open.push(name);
    const value = text === 'initial' ? undefined : this.substitute(text, depth);
    this.open.pop();
    this.computed.set(name, this.circular.has(name) ? undefined : value);
    return this.computed.get(name);
  }
}
