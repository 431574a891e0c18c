// Moves the kernels' vector constants into memory. V8 builds a `v128.const` from two scalars every time round a loop,
// which costs more than most of the arithmetic around it; a load is next to free.

/** Below the module's own data: see `memoryBase` in asconfig.json. */
const POOL = { start: 1024, end: 8192 };
const ZERO = Array(4).fill('0x00000000').join(' ');

/** Takes and gives a module in the WebAssembly text format. */
export function poolVectorConstants(source) {
  const pooled = [];
  const text = source.replace(/\(v128\.const i32x4 ([^)]+)\)/g, (whole, words) => {
    if (words === ZERO) return whole;
    if (!pooled.includes(words)) pooled.push(words);
    return `(v128.load offset=${POOL.start + 16 * pooled.indexOf(words)} (i32.const 0))`;
  });
  const bytes = Buffer.from(
    Uint32Array.from(
      pooled.flatMap((words) => words.split(' ')),
      Number,
    ).buffer,
  );
  if (POOL.start + bytes.length > POOL.end) throw new Error('The pool of vector constants is full');
  const data = `(data (i32.const ${POOL.start}) "${bytes.toString('hex').replace(/../g, '\\$&')}")`;
  return text.replace(/\)\s*$/, `${data})`);
}
