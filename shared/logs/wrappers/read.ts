import { setField } from '../formats/fields.js';
import { readJsonValue } from '../formats/json.js';
import { objectIn } from '../formats/loose-json.js';
import { lineParserOf } from '../line-parser.js';
import { codedLevel, levelIn } from '../plain-text/coded-level.js';
import { isOtherRecord, withoutColours } from '../plain-text/line-start.js';
import { liftFields } from '../plain-text/pairs.js';
import { addLines, parseOtherRecord, parseText } from '../plain-text/read.js';
import { forEachLine, isFiller, textFault } from '../text.js';
import type { Layout, LogRecord, RecordSink } from '../types.js';
import { continuesBare, continuesWrapped } from './continues.js';
import type { Unwrap, Unwrapped } from './unwrap.js';

const WRITER_FIELDS = ['container', 'stream', 'host', 'app'];

const plain = (content: string) => withoutColours(content).trimEnd();

/** A container prints in several formats, so JSON and other lines with a time are read whatever most lines are. */
function createContentParser(layout: Layout, { needs }: RecordSink): (content: string) => LogRecord {
  const parse = lineParserOf(layout.inner, layout);
  // A line that the wrapper gives no time may have its own, although the log's first lines had none in plain text.
  const text = layout.text ?? (layout.format === 'compose' ? { words: 0, hasLevels: true } : undefined);
  return (content) => {
    const line = content.trim();
    let result: ReturnType<NonNullable<typeof parse>> = objectIn(line.replace(/^@cee: ?/, '')) ?? parse?.(line, line);
    if (typeof result !== 'object' && text) result = parseText(content, text);
    if (typeof result !== 'object' && isOtherRecord(line)) result = parseOtherRecord(line);
    if (typeof result === 'object') return result;
    const level = !needs || needs.has('level') || needs.has('level_2') ? levelIn(line) : undefined;
    const record: LogRecord = level === undefined ? {} : { level };
    if (/[=}]/.test(line)) liftFields(record, line);
    if (!layout.docker && content !== '') record.message = content;
    return record;
  };
}

const hasYear = (time: unknown) => typeof time === 'string' && /(?<![.\d])(?:19|20)\d\d\D/.test(time);
const hourOf = (time: unknown) => /(?<!\d)(\d\d):\d\d:\d\d(?!:)/.exec(String(time))?.[1];

/** The wrapper's fields win, except that syslog's time may lack the year and the zone that the line's own has. */
function merged(record: LogRecord, outer: LogRecord, { format, inner: innerFormat }: Layout): LogRecord {
  const { time } = record;
  for (const name in outer) setField(record, name, outer[name]);
  // Cisco's devices put the level in what passes for a program's name.
  const level = typeof outer.app === 'string' && outer.app[0] === '%' ? codedLevel(outer.app) : undefined;
  if (level) record.level ??= level;
  if (format !== 'syslog' || !innerFormat || hasYear(outer.time)) return record;
  // CEF's `start` and `end` are those of a session, and may lie far back.
  if (innerFormat === 'cef' && /^1\d{12}$/.test(String(record.rt))) return { ...record, time: record.rt };
  if (!hasYear(time)) return record;
  // In a zone that it does not name, the line's own time would set it apart from the lines that have none.
  const hasZone = /(?:Z|[+-]\d\d:?\d\d| [A-Z]{3,5})$/.test(String(time));
  if (hasZone || outer.time === undefined || hourOf(time) === hourOf(outer.time)) record.time = time;
  return record;
}

/** Takes the wrapper off each line, joins the halves of split ones, and reads what is inside. Returns the line ends passed. */
export function readWrapped(text: string, layout: Layout, unwrap: Unwrap, sink: RecordSink): number {
  const parseContent = createContentParser(layout, sink);
  const halves = new Map<unknown, Unwrapped & { line: number }>();
  /** Held until it is known that no further line belongs to it. */
  let open: { record: LogRecord; fields: LogRecord; line: number; blanks: number } | undefined;
  /** What the line above holds. */
  let above: string | undefined;
  let isAtStart = layout.isContinued === true;

  function flush(): void {
    if (open) sink.record(open.record, open.line);
    open = undefined;
    isAtStart = false;
  }

  function goesOn(more: string): boolean {
    if (!open) return isAtStart;
    if (layout.docker) open.record.log += `${more}\n`;
    if (more === '') open.blanks++;
    else {
      addLines(open.record, '\n'.repeat(open.blanks) + more);
      open.blanks = 0;
    }
    return true;
  }

  function take({ fields, content: whole }: Unwrapped, line: number, content = plain(whole)): void {
    const fault = textFault(whole);
    const isSameWriter = !open || WRITER_FIELDS.every((name) => open?.fields[name] === fields[name]);
    if (!fault && continuesWrapped(content, above, layout) && isSameWriter && goesOn(content)) return;
    if (content === '' && fields.time === undefined && layout.format === 'compose') return;
    flush();
    if (fault) {
      sink.malformed(content, line, fault);
      return;
    }
    if (layout.docker) fields.log = whole;
    open = { record: merged(parseContent(content), fields, layout), fields, line, blanks: 0 };
  }

  function takeUnwrapped(raw: string, line: number): void {
    const fault = textFault(raw);
    // journalctl marks each boot.
    if (!fault && (isFiller(raw.trim()) || (layout.format === 'syslog' && /^-- .* --\s*$/.test(raw)))) return;
    if (!fault && continuesBare(raw, layout) && goesOn(raw.trimEnd())) return;
    flush();
    if (layout.docker) readJsonValue(raw, line, layout, sink);
    else sink.malformed(raw.trim(), line, fault ?? `is not a ${layout.format} line`);
  }

  const lines = forEachLine(layout.format === 'compose' ? withoutColours(text) : text, (raw, line) => {
    const found = textFault(raw) ? undefined : unwrap(raw.endsWith('\r') ? raw.slice(0, -1) : raw);
    if (!found) {
      above = '';
      return takeUnwrapped(raw, line);
    }
    const content = plain(found.content);
    const { stream } = found.fields;
    const half = halves.get(stream);
    if (half) half.content += found.content;
    if (found.isPartial) halves.set(stream, half ?? { ...found, line });
    else {
      halves.delete(stream);
      if (half) take(half, half.line);
      else take(found, line, content);
    }
    above = content;
  });
  for (const half of halves.values()) take(half, half.line);
  flush();
  return lines;
}
