// Keeps the kernels' mutable globals in locals, in each function that calls no other. AssemblyScript can share state
// between inlined helpers only through globals, and V8 reads and writes those in memory every time.

const FUNCTION = /^ (\(func .*)\n((?: {2}\(local .*\n)*)((?: {2}.*\n)*) \)$/gm;

/** Takes and gives a module in the WebAssembly text format, as Binaryen prints it. */
export function cacheGlobals(text) {
  const mutable = [...text.matchAll(/^ \(global (\S+) \(mut (\w+)\)/gm)].map(([, name, type]) => ({ name, type }));
  return text.replace(FUNCTION, (whole, signature, locals, body) => {
    const isUsed = ({ name }) => body.includes(`(global.get ${name})`) || body.includes(`(global.set ${name}\n`);
    const used = mutable.filter(isUsed);
    if (used.length === 0 || /\(call/.test(body)) return whole;
    const each = (write) => used.map(write).join('');
    const cached = body
      .replace(/\(global\.([gs]et) ([^\s)]+)/g, (access, verb, name) =>
        used.some((global) => global.name === name) ? `(local.${verb} ${name}` : access,
      )
      .replace(/\(return\b/g, '(br $leave');
    return [
      signature,
      locals + each(({ name, type }) => `(local ${name} ${type})`),
      each(({ name }) => `(local.set ${name} (global.get ${name}))`),
      `(block $leave ${/\(result \w+\)/.exec(signature)?.[0] ?? ''} ${cached})`,
      each(({ name }) => `(global.set ${name} (local.get ${name}))`),
      ')',
    ].join('\n');
  });
}
