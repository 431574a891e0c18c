// Gives a connection to a live codec process, and starts another when the last has been lost.
import { setTimeout as sleep } from 'node:timers/promises';
import { BUILD_ID } from '../../build-id.js';
import { settingName, type Limits } from '../../image/plan/limits.js';
import type { Greeting } from '../protocol/requests.js';
import { Connection, type LossReason } from './connection.js';
import { checkGreeting } from './replies.js';
import { openChild, openSocket, type Transport } from './transport.js';

const START_TIMEOUT_MS = 30_000;
const RETRY_START_MS = 250;

export interface CodecSettings {
  workers: number;
  /** When this is empty, the process is a child. */
  codecSocket: string;
}

export interface CodecState extends Pick<Greeting, 'confinement' | 'hasNetwork'> {
  process: 'child' | 'socket';
}

export interface CodecObserver {
  onCodecStarted?(state: CodecState, pid: number | undefined): void;
  onCodecLost?(reason: LossReason, cause: string): void;
  /** Without this, the message becomes a warning of the process. */
  onSharpMissing?(message: string, cause: string): void;
  /** This is called for the first of a run of failed starts. */
  onCodecUnavailable?(cause: string): void;
}

export class CodecUnavailableError extends Error {
  override readonly name = 'CodecUnavailableError';
}

export class CodecProcess {
  /** This describes the latest process that started. */
  state: CodecState | undefined;
  /** Whether the latest attempt to start one failed. */
  isFailing = false;
  private connection: Connection | undefined;
  private starting: Promise<Connection> | undefined;
  private isClosed = false;

  /** `limits.nativeEncoders` is turned off if the process has no sharp. */
  constructor(
    private readonly limits: Limits,
    private readonly settings: CodecSettings,
    private readonly observer: CodecObserver,
  ) {}

  /** Keeps trying for `waitMs`, since a `pixelgate codec` may be starting at the same time. */
  async connect(waitMs = 0): Promise<Connection> {
    for (const end = Date.now() + waitMs; ; await sleep(RETRY_START_MS)) {
      if (this.isClosed) throw new CodecUnavailableError('The codec process has been closed.');
      if (!this.starting && this.connection && !this.connection.ended) return this.connection;
      try {
        return await (this.starting ??= this.start().finally(() => (this.starting = undefined)));
      } catch (error) {
        if (Date.now() >= end) throw error;
      }
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.connection?.close();
    await this.starting?.catch(() => {});
  }

  private async start(): Promise<Connection> {
    const { codecSocket, workers } = this.settings;
    try {
      // Two processes at once would need twice the memory.
      await this.connection?.ended;
      const transport = await (codecSocket ? openSocket(codecSocket, workers, START_TIMEOUT_MS) : openChild(workers));
      const connection = await this.greet(transport);
      this.isFailing = false;
      return connection;
    } catch (error) {
      const where = codecSocket ? ` at ${settingName('codecSocket')}` : '';
      const message = `There is no codec process${where}: ${(error as Error).message}`;
      if (!this.isFailing && !this.isClosed) this.observer.onCodecUnavailable?.(message);
      this.isFailing = true;
      throw new CodecUnavailableError(message);
    }
  }

  private reportSharpMissing(cause: string): void {
    const message = `sharp cannot be loaded, so AVIF and lossless WebP are encoded more slowly. Install its binary, or set ${settingName('nativeEncoders')}=false.`;
    if (this.observer.onSharpMissing) this.observer.onSharpMissing(message, cause);
    else process.emitWarning(message, { code: 'PIXELGATE_NO_SHARP', detail: cause });
  }

  private async greet(transport: Transport): Promise<Connection> {
    const connection = new Connection(transport, (reason, cause) => this.observer.onCodecLost?.(reason, cause));
    this.connection = connection;
    if (this.isClosed) await connection.close();
    const { version, nativeEncoders, sharpFault, confinement, hasNetwork } = await connection.call(
      { type: 'hello', limits: this.limits },
      { check: checkGreeting, timeoutMs: START_TIMEOUT_MS },
    );
    if (version !== BUILD_ID) {
      await connection.close();
      throw new Error(`it is of version ${version}, and this service of ${BUILD_ID}. Run both from one build.`);
    }
    if (sharpFault !== undefined) this.reportSharpMissing(sharpFault);
    this.limits.nativeEncoders &&= nativeEncoders;
    const isChild = transport.pid !== undefined;
    // A child that shares the service's loopback can reach whatever listens there.
    const sharesLoopback = isChild && !confinement.includes('network-namespace');
    this.state = { process: isChild ? 'child' : 'socket', confinement, hasNetwork: hasNetwork || sharesLoopback };
    this.observer.onCodecStarted?.(this.state, transport.pid);
    return connection;
  }
}
