import { PixelgateError } from '../errors.js';

/** Uploads in flight may hold this share of the total, so that jobs can always run and free them. */
const UPLOAD_SHARE = 0.5;
const RETRY_AFTER_SECONDS = 1;

export function overloaded(why: string): PixelgateError {
  const detail = `The service is busy: ${why}. Try again shortly.`;
  return new PixelgateError({ code: 'overloaded', detail, retryAfterSeconds: RETRY_AFTER_SECONDS });
}

/** Accounts for the memory that requests and jobs have been promised. */
export class MemoryBudget {
  /** This is called whenever memory is given back. */
  onRelease: () => void = () => {};
  /** Frees some memory that another client holds, if that is fair, and says whether it did. */
  makeRoom: (client: string, bytes: number) => boolean = () => false;
  private heldByRequests = 0;
  private heldByJobs = 0;

  constructor(readonly totalBytes: number) {}

  get reservedBytes(): number {
    return this.heldByRequests + this.heldByJobs;
  }

  get freeBytes(): number {
    return this.totalBytes - this.reservedBytes;
  }

  /** What one request holds outside a worker: its upload, and later its response. */
  openReservation(clientOf: () => string = () => ''): Reservation {
    let held = 0;
    let isClosed = false;
    const hold = (bytes: number): void => {
      if (isClosed) return;
      const isLess = bytes < held;
      this.heldByRequests += bytes - held;
      held = bytes;
      if (isLess) this.onRelease();
    };
    const fits = (bytes: number): boolean =>
      bytes <= this.freeBytes &&
      (this.heldByRequests === held || this.heldByRequests + bytes <= UPLOAD_SHARE * this.totalBytes);
    const expect = (bytes: number): void => {
      while (!fits(bytes))
        if (!this.makeRoom(clientOf(), held + bytes)) throw overloaded('its memory is taken by other uploads');
    };
    return {
      get bytes() {
        return held;
      },
      hold,
      expect,
      close() {
        hold(0);
        isClosed = true;
      },
      take(bytes) {
        expect(bytes);
        hold(held + bytes);
      },
    };
  }

  /** Gives the function that releases it. */
  reserveForJob(bytes: number): () => void {
    this.heldByJobs += bytes;
    return () => {
      this.heldByJobs -= bytes;
      this.onRelease();
    };
  }
}

export interface Reservation {
  readonly bytes: number;
  /** Throws `overloaded` unless this much more could be taken now. */
  expect(bytes: number): void;
  /** Bytes are taken as they arrive, so that announcing a large upload and sending nothing holds nothing. */
  take(bytes: number): void;
  /** Sets what is held, without asking: the memory is in use already. */
  hold(bytes: number): void;
  /** Gives everything back, for good. */
  close(): void;
}
