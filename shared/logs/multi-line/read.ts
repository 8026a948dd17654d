import { forEachLine, isFiller, textFault } from '../text.js';
import type { Layout, RecordSink } from '../types.js';
import type { MultiLineFormat } from './formats.js';

/** Returns the line ends passed. */
export function readMultiLine(text: string, layout: Layout, format: MultiLineFormat, sink: RecordSink): number {
  let open: { lines: string[]; line: number } | undefined;
  let before = '';

  function flush(): void {
    if (!open) return;
    const whole = open.lines.join('\n');
    const fault = textFault(whole);
    for (const result of fault ? [fault] : format.parse(whole)) {
      if (typeof result === 'string') sink.malformed(whole.trim(), open.line, result);
      else sink.record(result, open.line);
    }
  }

  const lines = forEachLine(text, (raw, line) => {
    const own = raw.endsWith('\r') ? raw.slice(0, -1) : raw;
    if (format.startsRecord(own, before)) {
      flush();
      open = { lines: [own], line };
    } else if (open) open.lines.push(own);
    else if (!layout.isContinued && !isFiller(own.trim()) && !format.isBetweenRecords(own))
      sink.malformed(own.trim(), line, `follows no line that starts a record in the format ${layout.format}`);
    before = own;
  });
  flush();
  return lines;
}
