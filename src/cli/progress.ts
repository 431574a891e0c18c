// Shows how far a command has come. It is drawn on standard error, and only on a terminal.

export interface Progress {
  advance(): void;
  /** Call this before printing a line. The bar is drawn again below it. */
  clear(): void;
  stop(): void;
}

const CLEAR_LINE = '\r\x1b[K';

/** Without a total, it shows only a count. */
export async function startProgress(total?: number): Promise<Progress> {
  if (!process.stderr.isTTY || (total !== undefined && total < 2)) return { advance() {}, clear() {}, stop() {} };
  const { Presets, SingleBar } = await import('cli-progress');
  const format = total ? '{bar} {value}/{total}, {eta_formatted} left' : '{value} images in {duration_formatted}';
  const bar = new SingleBar(
    { format, clearOnComplete: true, linewrap: true, forceRedraw: true },
    Presets.shades_classic,
  );
  bar.start(total ?? Infinity, 0);
  return {
    advance: () => bar.increment(),
    clear: () => void process.stderr.write(CLEAR_LINE),
    stop: () => bar.stop(),
  };
}
