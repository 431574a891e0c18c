// Embind's "emval" imports let WebAssembly read any property and call any function: from any object, `constructor`
// twice leads to code of its own choosing. These guards leave it what passing options and arrays takes.
import { refuse } from './glue.js';

export type Imports = Record<string, unknown>;
type Import = ((...args: number[]) => number) & object;

const TYPED_ARRAYS = {
  Uint8Array,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
};
const GLOBALS = { ...TYPED_ARRAYS, Array, Object: { keys: Object.keys } };
/** How wasm-vips tells an image or an enum from other values, and sizes an array. */
const INHERITED_NAMES: unknown[] = ['isImage', 'value', 'length', 'BYTES_PER_ELEMENT'];
const METHOD_CALL = 1;
const UNDEFINED_HANDLE = 2;

function isPlainData(value: unknown): value is object {
  const isObject = typeof value === 'object' && value !== null;
  return (
    isObject && (Array.isArray(value) || ArrayBuffer.isView(value) || Object.getPrototypeOf(value) === Object.prototype)
  );
}

/** Replaces an import in place: side modules link against the same object. Emscripten keeps a signature on each. */
export function guardImport(
  imports: Imports,
  name: string,
  guard: (original: Import, ...args: number[]) => unknown,
): void {
  const original = imports[name] as Import;
  imports[name] = Object.assign((...args: number[]) => guard(original, ...args), original);
}

export class EmvalGuard {
  /** The glue's `globalThis`. Setting a property on it is also how a handle's value is brought to light. */
  readonly global: Record<string, unknown>;
  private seen: { value: unknown } | undefined;

  constructor() {
    this.global = new Proxy<Record<string, unknown>>(
      { ...GLOBALS },
      {
        set: (target, name, value) =>
          this.seen ? Reflect.set(this.seen, 'value', value) : Reflect.set(target, name, value),
      },
    );
  }

  guard(imports: Imports): void {
    const getGlobal = imports._emval_get_global as Import;
    const setProperty = imports._emval_set_property as Import;
    let globalHandle: number | undefined;
    const valueOf = (handle: number): unknown => {
      const seen = (this.seen = { value: undefined });
      try {
        setProperty((globalHandle ??= getGlobal(0)), UNDEFINED_HANDLE, handle);
        return seen.value;
      } finally {
        this.seen = undefined;
      }
    };
    const isOpenData = (value: unknown): value is object => value !== this.global && isPlainData(value);
    const isKey = (key: unknown): key is string | number =>
      typeof key === 'number' || (typeof key === 'string' && !(key in Object.prototype));

    guardImport(imports, '_emval_get_global', (original, name) => {
      const handle = original(name!);
      return Object.values<unknown>(GLOBALS).includes(valueOf(handle)) ? handle : refuse('this global');
    });
    guardImport(imports, '_emval_get_property', (original, target, key) => {
      const name = valueOf(key!);
      const isAllowed =
        INHERITED_NAMES.includes(name) ||
        (isOpenData(valueOf(target!)) && isKey(name) && isOwnOrAbsent(valueOf(target!) as object, name));
      return isAllowed ? original(target!, key!) : refuse('reading this property');
    });
    guardImport(imports, '_emval_set_property', (original, target, key, value) =>
      isOpenData(valueOf(target!)) && isKey(valueOf(key!))
        ? original(target!, key!, value!)
        : refuse('setting this property'),
    );
    guardImport(imports, '_emval_create_invoker', (original, count, types, kind) =>
      kind === METHOD_CALL ? refuse('method calls') : original(count!, types!, kind!),
    );
    guardImport(imports, '_emval_get_module_property', () => refuse("the module's own properties"));
  }
}

function isOwnOrAbsent(target: object, name: string | number): boolean {
  return Object.hasOwn(target, name) || !(name in target);
}
