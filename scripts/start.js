// `npm start`: sets up, and then serves in this process. It needs no shell syntax, so it works on Windows too.
const WATCH_MS = 100;

// npm passes a signal only to its shell, and dash ends without passing it on. Losing the parent stands for that signal.
const parent = process.ppid;
const watch = setInterval(() => {
  if (process.ppid === parent) return;
  clearInterval(watch);
  process.kill(process.pid, 'SIGTERM');
}, WATCH_MS).unref();

await import('./setup.js');
process.argv.splice(2, 0, 'serve');
await import('../bin/pixelgate.cjs');
