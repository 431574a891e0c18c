/** Runs `work` now, and again `intervalMs` after each run has ended, until `signal` aborts or `work` returns 'done'. */
export function repeat(
  work: () => Promise<'done' | void>,
  intervalMs: number,
  signal: AbortSignal,
  onError: (error: unknown) => void,
): Promise<void> {
  const run = async (): Promise<void> => {
    if (signal.aborted) return;
    const outcome = await work().catch((error: unknown) => void (signal.aborted || onError(error)));
    if (outcome !== 'done') setTimeout(() => void run(), intervalMs).unref();
  };
  return run();
}
