import { multiLineFormatOf } from './multi-line/formats.js';
import { startsRecord, withoutColours } from './plain-text/line-start.js';
import { asBuffer, isFiller, NEWLINE } from './text.js';
import type { Layout } from './types.js';
import { continuesBare, continuesWrapped } from './wrappers/continues.js';
import { type Unwrapped, unwrapperOf } from './wrappers/unwrap.js';

/**
 * Whether a record can take several lines, so that a line end is not always a place to cut. A syslog layout that 0.1.0
 * pinned lacks `reshape`, and its job must go on cutting where it did.
 */
export const spansLines = (layout: Layout): boolean =>
  layout.text !== undefined ||
  multiLineFormatOf(layout) !== undefined ||
  (layout.reshape && unwrapperOf(layout) !== undefined);

/** For bytes that were added to a log: lines at their start that go on with an earlier record are passed over. */
export const continuedLayout = (layout: Layout): Layout =>
  spansLines(layout) ? { ...layout, isContinued: true } : layout;

/** Whether the first line that is not blank goes on with a record that stands before the text. */
export function startsMidRecord(text: string, layout: Layout): boolean {
  const line = withoutColours(/^.*\S.*/m.exec(text)?.[0] ?? '');
  if (isFiller(line.trim())) return false;
  const multiLine = multiLineFormatOf(layout);
  if (multiLine) return !multiLine.startsRecord(line, '') && !multiLine.isBetweenRecords(line);
  const unwrap = unwrapperOf(layout);
  if (!unwrap) return layout.text !== undefined && !startsRecord(line, layout.text);
  const own = unwrap(line);
  if (!own) return continuesBare(line, layout);
  return continuesWrapped(withoutColours(own.content).trimEnd(), undefined, layout);
}

/** The line that starts at `start`, which must have its end in the bytes. */
const lineAt = (bytes: Buffer, start: number) =>
  withoutColours(bytes.toString('utf8', start, bytes.indexOf(NEWLINE, start)));

const startBefore = (bytes: Buffer, start: number) => (start < 2 ? 0 : bytes.lastIndexOf(NEWLINE, start - 2) + 1);

/** Judges by two neighbouring lines alone, so that the answer is the same from wherever a log is entered. */
function isRecordStart(bytes: Buffer, start: number, layout: Layout): boolean {
  const line = lineAt(bytes, start);
  const multiLine = multiLineFormatOf(layout);
  if (multiLine) return multiLine.startsRecord(line, lineAt(bytes, startBefore(bytes, start)));
  const unwrap = unwrapperOf(layout);
  if (!unwrap) return layout.text === undefined || startsRecord(line, layout.text);
  const [before, own] = [unwrap(lineAt(bytes, startBefore(bytes, start))), unwrap(line)];
  if (!own || before?.isPartial) return false;
  // A line of the other stream may stand between the halves of a split one.
  if (before && before.fields.stream !== own.fields.stream) return false;
  const plain = ({ content }: Unwrapped) => withoutColours(content).trimEnd();
  // The block that starts here will not know the line above.
  return [before ? plain(before) : '', undefined].every((above) => !continuesWrapped(plain(own), above, layout));
}

/** An early place where a record starts, or -1 if the bytes show none. They may begin and end anywhere. */
export function nextRecordStart(piece: Uint8Array, layout: Layout): number {
  const bytes = asBuffer(piece);
  const after = (start: number) => bytes.indexOf(NEWLINE, start) + 1;
  if (!spansLines(layout)) return after(0) || -1;
  // The first line may be cut short, and in some formats a line is judged with the one before it.
  const first = unwrapperOf(layout) || multiLineFormatOf(layout) ? after(after(0)) : after(0);
  for (let start = first; start > 0 && after(start) > 0; start = after(start)) {
    if (isRecordStart(bytes, start, layout)) return start;
  }
  return -1;
}

/** A late place where a record starts, or 0. The bytes begin with a record, and may end anywhere. */
export function lastRecordStart(piece: Uint8Array, layout: Layout): number {
  const bytes = asBuffer(piece);
  const end = bytes.lastIndexOf(NEWLINE) + 1;
  if (!spansLines(layout)) return end;
  let start = startBefore(bytes, end);
  while (start > 0 && !isRecordStart(bytes, start, layout)) start = startBefore(bytes, start);
  return start;
}

/** The length of the whole lines at the end of a growing log, without a split line whose rest is still to come. */
export function finishedLength(piece: Uint8Array, layout: Layout): number {
  const bytes = asBuffer(piece);
  const unwrap = unwrapperOf(layout);
  let end = bytes.lastIndexOf(NEWLINE) + 1;
  while (end > 0 && unwrap?.(lineAt(bytes, startBefore(bytes, end)))?.isPartial) end = startBefore(bytes, end);
  return end;
}
