// Calls to one codec process. Whatever it sends is untrusted: anything but a valid reply to a call ends the process.
import { FrameReader, writeFrame, type Frame, type FrameBounds } from '../protocol/frames.js';
import { decodeReply, encodeRequest, MAX_REPLY_HEAD_BYTES, NO_REPLY, type Request } from '../protocol/requests.js';
import type { Transport } from './transport.js';

/** Time is counted in ticks, so that a pause of this process is not blamed on the other. */
const TICK_MS = 1000;
const PING_TIMEOUT_MS = 5000;
const MAX_CAUSE_LENGTH = 1500;
const MAX_CALL_ID = 2 ** 32 - 1;

export const LOSS_REASONS = ['died', 'hung', 'invalid_message'] as const;
export type LossReason = (typeof LOSS_REASONS)[number];

/** Every call in hand fails with this when the process is lost. */
export class CodecLostError extends Error {
  override readonly name = 'CodecLostError';
}

export interface CallTerms<T> {
  /** Throws unless the reply is valid. */
  check(reply: unknown): T;
  /** A process that has not replied by then counts as hung. */
  timeoutMs: number;
  maxBodyBytes?: number;
  /** Such a call does not keep this process alive. */
  isBackground?: boolean;
}

interface Call extends CallTerms<unknown> {
  type: Request['type'];
  resolve(value: unknown): void;
  reject(error: CodecLostError): void;
}

export class Connection {
  /** This is set as soon as the process is lost or closed, and resolves when it is gone. */
  ended: Promise<string> | undefined;
  private readonly calls = new Map<number, Call>();
  private readonly ticker = setInterval(() => this.tick(), TICK_MS).unref();
  private lastId = NO_REPLY;

  constructor(
    private readonly transport: Transport,
    private readonly onLost: (reason: LossReason, cause: string) => void,
  ) {
    const reader = new FrameReader(
      (id) => this.boundsOf(id),
      (frame) => this.settle(frame),
    );
    transport.socket.on('data', (chunk: Buffer) => {
      try {
        if (!this.ended) reader.push(chunk);
      } catch (error) {
        this.lose('invalid_message', (error as Error).message);
      }
    });
    transport.socket.on('error', () => {}).on('close', () => this.lose('died', 'it ended'));
    if (transport.socket.destroyed) this.lose('died', 'it ended');
  }

  /** Once this has settled, the request's buffers are no longer being read. */
  async call<T>(request: Request, terms: CallTerms<T>): Promise<T> {
    if (this.ended) throw new CodecLostError('The codec process has ended');
    const content = encodeRequest(request);
    do this.lastId = (this.lastId % MAX_CALL_ID) + 1;
    while (this.calls.has(this.lastId));
    const id = this.lastId;
    const written = new Promise<void>((resolve) => writeFrame(this.transport.socket, { id, ...content }, resolve));
    const reply = new Promise((resolve, reject) =>
      this.calls.set(id, { ...terms, type: request.type, resolve, reject }),
    );
    this.updateRef();
    return (await reply.finally(() => written)) as T;
  }

  send(request: Request): void {
    if (!this.ended) writeFrame(this.transport.socket, { id: NO_REPLY, ...encodeRequest(request) });
  }

  /** Resolves when the process is gone. */
  close(why = 'it was closed'): Promise<string> {
    if (this.ended) return this.ended;
    const ended = (this.ended = this.transport.kill());
    clearInterval(this.ticker);
    this.transport.socket.destroy();
    // Jobs give their memory back when their calls fail, so that waits until the memory is really free.
    void ended.then(() => {
      for (const call of this.calls.values()) call.reject(new CodecLostError(`The codec process was lost: ${why}`));
      this.calls.clear();
    });
    return ended;
  }

  private lose(reason: LossReason, why: string): void {
    if (this.ended) return;
    const cause = why.slice(0, MAX_CAUSE_LENGTH);
    void this.close(cause).then((how) => this.onLost(reason, `${cause} (${how})`));
  }

  private boundsOf(id: number): FrameBounds {
    const call = this.calls.get(id);
    if (!call) throw new Error(`A frame answers call ${id}, which is not open`);
    return { maxHeadBytes: MAX_REPLY_HEAD_BYTES, maxBodyBytes: call.maxBodyBytes ?? 0 };
  }

  private settle(frame: Frame): void {
    const call = this.calls.get(frame.id)!;
    call.resolve(call.check(decodeReply(frame)));
    this.calls.delete(frame.id);
    this.updateRef();
  }

  private updateRef(): void {
    if ([...this.calls.values()].every(({ isBackground }) => isBackground)) this.transport.socket.unref();
    else this.transport.socket.ref();
  }

  private tick(): void {
    const calls = [...this.calls.values()];
    for (const call of calls) call.timeoutMs -= TICK_MS;
    const late = calls.find(({ timeoutMs }) => timeoutMs < 0);
    if (late) return this.lose('hung', `it did not answer a call of "${late.type}" in time`);
    // A process that is still loading cannot answer a ping.
    if (calls.some(({ type }) => type === 'ping' || type === 'hello')) return;
    this.call({ type: 'ping' }, { check() {}, timeoutMs: PING_TIMEOUT_MS, isBackground: true }).catch(() => {});
  }
}
