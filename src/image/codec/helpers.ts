// Helpers are workers that would otherwise be idle. A job may send them subtasks, each of which is a tile or a rendition.

/** Its input and its output are plain data, since they cross between threads. */
export interface Subtask<Input = unknown> {
  kind: 'decode' | 'encode' | 'rendition';
  /** For a tile, this is the format whose descriptor has the function that runs it. */
  format?: string;
  input: Input;
}

export interface SentSubtask<Output> {
  /** Gives undefined while the subtask is under way, and `lost` if the helper has left without finishing it. */
  poll(): Output | 'lost' | undefined;
  /** Takes the subtask back, unless the helper has begun it. */
  withdraw(): boolean;
}

export interface Helper {
  /** How many subtasks it has in hand, from any queue. This is infinite once it has left. */
  readonly load: number;
  send<Output>(subtask: Subtask): SentSubtask<Output>;
}

export interface Helpers {
  all: Helper[];
  /** Blocks until a helper has news, or for a moment. */
  wait(): void;
}

export const NO_HELPERS: Helpers = { all: [], wait: () => {} };
