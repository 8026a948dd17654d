// A wrapper gives every line a time, so the lines of a stack trace must be known by their looks.
import { isOtherRecord, looksLikeTrace, startsRecord } from '../plain-text/line-start.js';
import type { Layout } from '../types.js';

/** Lines that cannot be the first of anything that a program prints. */
const NEVER_FIRST =
  /^(?:$|\t|\s\s| at |Traceback \(|Caused by|During handling of|The above exception|\.\.\. \d|[\]}][,;]?$)/;
/** Go's functions, and Python's exceptions that are not called errors. */
const QUALIFIED_NAME =
  /^(?:(?:created by )?[\w./-]{1,200}\.(?:\(\*?[\w[\].]+\)\.)?[A-Za-z][\w.[\]]*(?:\(.*\)| in goroutine \d+)?$|panic\(|[a-z_][\w.]{0,200}\.[A-Z]\w*: )/;

/** Lines after which a trace goes on, unlike Java's and Node's frames, any of which may be the last. */
const LEADS_ON = /^(?:$|goroutine \d|\s+(?!\s|at |\.\.\. \d))/;

const isOfTrace = (content: string) =>
  NEVER_FIRST.test(content) || looksLikeTrace(content) || QUALIFIED_NAME.test(content);

/** Whether what a wrapper holds goes on with the record before. `before` is what the line above it holds. */
export function continuesWrapped(content: string, before: string | undefined, { joinsTraces, text }: Layout): boolean {
  if (text) return isOfTrace(content) && !startsRecord(content, text);
  if (!joinsTraces || !isOfTrace(content) || isOtherRecord(content.trim())) return false;
  // With no times to go by, an exception's name starts a record, unless it ends a trace as in Python.
  return NEVER_FIRST.test(content) || (before !== undefined && LEADS_ON.test(before));
}

/** The same for a line that lacks the wrapper. PM2 may put a time only before a message's first line. */
export const continuesBare = (line: string, { format, reshape }: Layout): boolean =>
  format === 'syslog'
    ? reshape && /^\s/.test(line)
    : format === 'timestamps' && !startsRecord(line, { words: 0, hasLevels: true });
