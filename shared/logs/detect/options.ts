import type { InputOptions } from '../options.js';
import type { DateOrder } from '../types.js';

/** A log that can be read at any place. */
export interface WholeLog {
  size: number;
  read(from: number, to: number): Promise<Uint8Array>;
}

export const wholeOf = (bytes: Uint8Array): WholeLog => ({
  size: bytes.length,
  read: async (from, to) => bytes.subarray(from, to),
});

export interface DetectOptions extends InputOptions {
  /** The `timeField`s of the rules that will run: a log that has times only there is not refused. */
  ruleTimeFields?: string[];
  /** False for a reader that wants only the records, as they are written. It may be redacting, so no error quotes them. */
  needsTimes?: boolean;
  /** CSV with no header is refused, and so is plain text among other lines: a redaction would miss their fields unseen. */
  needsNames?: boolean;
  /** A date in it settles what the log's lines leave open. */
  fileName?: string;
  /** When a local file was last written, which can do the same. Stored results never rest on it. */
  modifiedAtMs?: number;
  /** The order in which the log's dates were read before it grew. It holds unless they plainly have another. */
  earlierOrder?: DateOrder;
  /** Sampled, if the log's start may not show all that matters. */
  whole?: WholeLog;
}
