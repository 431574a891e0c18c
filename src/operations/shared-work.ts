import type { Pool } from '../pool/pool.js';
import type { Caller } from './caller.js';

interface Running<T> {
  result: Promise<T>;
  stopper: AbortController;
  waiting: number;
  isToBeFinished: boolean;
}

/** Does a piece of work once for all who ask for it at the same time, and stops it only when all of them have left. */
export class SharedWork<T> {
  private readonly running = new Map<string, Running<T>>();

  constructor(private readonly pool: Pool) {}

  /** The work's cost is reported to the caller who began it. With `isToBeFinished`, it goes on when all have left. */
  async run(
    key: string,
    caller: Caller,
    work: (own: Caller) => Promise<T>,
    { isToBeFinished = false } = {},
  ): Promise<{ value: T; isFirst: boolean }> {
    caller.signal.throwIfAborted();
    const joined = this.running.get(key);
    const entry = joined ?? this.start(key, caller, work);
    const leave = (): void => {
      if (--entry.waiting > 0 || entry.isToBeFinished) return;
      this.forget(key, entry);
      entry.stopper.abort(caller.signal.reason);
    };
    entry.waiting++;
    entry.isToBeFinished ||= isToBeFinished;
    caller.signal.addEventListener('abort', leave);
    try {
      return { value: await entry.result, isFirst: !joined };
    } finally {
      caller.signal.removeEventListener('abort', leave);
    }
  }

  private start(key: string, caller: Caller, work: (own: Caller) => Promise<T>): Running<T> {
    const stopper = new AbortController();
    const reservation = this.pool.budget.openReservation(() => caller.client);
    const result = work({ ...caller, signal: stopper.signal, reservation }).finally(() => {
      reservation.close();
      this.forget(key, entry);
    });
    const entry = { result, stopper, waiting: 0, isToBeFinished: false };
    this.running.set(key, entry);
    return entry;
  }

  private forget(key: string, entry: Running<T>): void {
    if (this.running.get(key) === entry) this.running.delete(key);
  }
}
