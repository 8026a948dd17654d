// How much a line that fits a wrapper says for it. 1 is what a format gets that reads every line.
import { levelAfterTime } from '../plain-text/level.js';
import type { Layout, LogRecord } from '../types.js';
import type { Unwrapped } from '../wrappers/unwrap.js';

/** Docker and kubectl write nine decimals, and PM2 neither decimals nor a zone. */
const RUNTIME_TIME = /^[\dT:-]{19}(?:\.\d{9}\D|$)/;
/** A program puts no time of its own before a stack's frame, and nor does ASP.NET Core before its heading. */
const NEVER_TIMED = /^\s+(?:at \S+ ?\(|at \S+:\d|File ")|^info: \S+\[\d+\]$/;
const LEVELLED_SHARE = 0.1;

/** A time and a word are not enough to tell syslog from an application's own log. */
function syslogCredit({ time, facility, host, app, pid, message }: LogRecord, hasDaemons: boolean): number {
  if (facility !== undefined) return 1;
  const isLevel = (word: unknown) => typeof word === 'string' && levelAfterTime(`${word} `, true)?.at === 0;
  if (/^\d+$/.test(String(host)) || isLevel(host) || isLevel(app) || (host === undefined && isLevel(message)))
    return 0.1;
  // The start of a sentence, as in `Failed login:` or Lambda's `START RequestId:`, can pass for a host and a program.
  const isSentence = !hasDaemons && (/^[A-Z][a-z]+$/.test(String(host)) || app === 'RequestId');
  // The program's own line may start with a time, and make this look like a container's.
  if (pid !== undefined && host !== undefined && /^\d/.test(String(time))) return 1.1;
  if (/^\d/.test(String(time))) return app === undefined || host === undefined || isSentence ? 0.3 : 1;
  return app === undefined && isLevel(message) ? 0.1 : 1;
}

/** Whether something other than the program has given the lines their times. */
function areFromRuntime(lines: Unwrapped[]): boolean {
  // Plain text finds levels in more places than a wrapper does.
  const levelled = lines.filter(({ content }) => !/^\w+:/.test(content) && levelAfterTime(` ${content}`, true));
  if (levelled.length > lines.length * LEVELLED_SHARE) return false;
  return (
    lines.some(({ content }) => NEVER_TIMED.test(content)) ||
    lines.every(({ fields }) => RUNTIME_TIME.test(String(fields.time)))
  );
}

/** `inside` is the share of the lines that hold more than text, and `isInnerGiven` says that the user named their format. */
export function creditOf(
  { format, inner }: Layout,
  lines: Unwrapped[],
  inside: number,
  isInnerGiven: boolean,
): (line: Unwrapped) => number {
  if (format === 'cri') return () => 1.1;
  if (format === 'syslog') {
    const hasDaemons = lines.some(({ fields }) => fields.pid !== undefined || fields.app === 'kernel');
    return ({ fields }) => syslogCredit(fields, hasDaemons);
  }
  if (format === 'timestamps') {
    // A time before a message looks like this wrapper, but holds no log of its own.
    if (inside > 0.5) return () => (inner !== 'logfmt' || isInnerGiven ? 0.75 + inside * 0.3 : 0.01);
    const credit = !isInnerGiven && areFromRuntime(lines) ? 0.99 : 0.01;
    return () => credit;
  }
  return ({ fields: { container, time }, content }) => {
    // As in `INFO | 2026-...`.
    if (levelAfterTime(`${container} `, true)) return 0;
    // kubectl's prefix could pass for an access log's host.
    if (String(container).startsWith('pod/')) return RUNTIME_TIME.test(content) ? 0.5 : 1.01;
    return time === undefined ? Math.min(0.95, 0.3 + 2 * inside) : 1;
  };
}
