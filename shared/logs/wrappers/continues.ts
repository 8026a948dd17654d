// A wrapper gives every line a time, so the lines of a stack trace must be known by their looks.
import { levelAfterTime } from '../plain-text/level.js';
import { looksLikeTrace, startsRecord } from '../plain-text/line-start.js';
import type { Layout } from '../types.js';

const FRAME = /^\s+(?:at \S+(?: \S+){0,3} ?\(|at \S+:\d|File "|\.\.\. \d|--- End of|---> |\S+\.go:\d|from \S+:\d)/;
/** A blank line, or one that leads from a part of a trace to the next. */
const LINK = /^(?:$|Traceback \(|\s*Caused by|During handling of|The above exception|goroutine \d+ \[)/;
const GO_FUNCTION =
  /^(?:main\.\w+|[\w./-]{1,200}\.\(\*?[\w[\].]+\)\.[\w.]+|\w+\.\w+\/[\w./-]{1,200}\.[A-Z][\w.]*)(?:\(.*\))?$/;

/** Lines that belong to a trace only below certain others: what stands above, and what may follow it. */
const SEQUELS: [above: RegExp, below: RegExp][] = [
  // Python's source lines, and its exception.
  [/^ {2}File "|^ {4}(?!\s*at )/, /^ {4}|^[A-Za-z_][\w.]*(?:Error|Exception)\b|^[a-z_][\w.]*\.[A-Z]\w*(?:: |$)/],
  [/^goroutine \d|^\t\S+\.go:\d/, /^created by \S|^[\w/-]+(?:\.\S+|(?:\.\S{1,300})?\(.*\))$/],
  // The properties of Node's errors.
  [/^\s+at .* \{$|^ {2}\w+: .*,$/, /^ {2}\w+: /],
  [/^ {2}\w+: /, /^\}$/],
  // ASP.NET Core's messages stand below their headings.
  [/^(?:trce|dbug|info|warn|fail|crit): \S+\[\d+\]$|^ {6}/, /^ {6}/],
];
/** Spares most lines the list above. */
const MAY_HAVE_SEQUEL = /^(?:\s|goroutine |[a-z]{4}: )/;

/** Some programs indent their records, or align their levels to the right. */
const isIndentedRecord = (content: string) =>
  /^\s+(?:\{.*\}$|[A-Z]{4,})/.test(content) &&
  (content.endsWith('}') || levelAfterTime(content.trim(), false)?.at === 0);

function isOfTrace(content: string, above: string | undefined): boolean {
  if (FRAME.test(content) || LINK.test(content)) return true;
  const follows =
    above === undefined
      ? content.startsWith('    ')
      : MAY_HAVE_SEQUEL.test(above) && SEQUELS.some(([before, below]) => before.test(above) && below.test(content));
  return follows && !isIndentedRecord(content);
}

/** Whether what a wrapper holds goes on with the record before. `above` is what the line above it holds, if that is known. */
export function continuesWrapped(content: string, above: string | undefined, { joinsTraces, text }: Layout): boolean {
  if (!text) return joinsTraces === true && isOfTrace(content, above);
  // Where the program's records start with a time, less proof will do.
  const isLikely = looksLikeTrace(content) || GO_FUNCTION.test(content) || isOfTrace(content, above);
  return isLikely && !startsRecord(content, text);
}

/** The same for a line that lacks the wrapper. PM2 may put a time only before a message's first line. */
export const continuesBare = (line: string, { format, reshape }: Layout): boolean =>
  format === 'syslog' ? reshape && /^\s/.test(line) : format === 'timestamps' && looksLikeTrace(line);
