import { countLineEnds, forEachLine, isFiller, textFault } from '../text.js';
import type { Layout, RecordSink } from '../types.js';
import type { MultiLineFormat } from './formats.js';

/** Returns the line ends passed. */
export function readMultiLine(text: string, layout: Layout, format: MultiLineFormat, sink: RecordSink): number {
  let open: { lines: string[]; line: number } | undefined;
  let before = '';

  function readOutside(own: string, line: number): void {
    if (!isFiller(own.trim()) && !format.isBetweenRecords(own))
      sink.malformed(own.trim(), line, `is not part of a record in the format ${layout.format}`);
  }

  function flush(): void {
    if (!open) return;
    const whole = open.lines.join('\n');
    const fault = textFault(whole);
    let [start, line] = [0, open.line];
    for (const end of [...(fault ? [] : format.cutsIn(whole)), whole.length]) {
      const piece = whole.slice(start, end);
      const result = fault ?? format.parse(piece);
      if (result === undefined) forEachLine(piece, (own, within) => readOutside(own, line + within - 1));
      else if (typeof result === 'string') sink.malformed(piece.trim(), line, result);
      else sink.record(result, line);
      [start, line] = [end, line + countLineEnds(piece)];
    }
  }

  const lines = forEachLine(text, (raw, line) => {
    const own = raw.endsWith('\r') ? raw.slice(0, -1) : raw;
    if (format.startsRecord(own, before)) {
      flush();
      open = { lines: [own], line };
    } else if (open) open.lines.push(own);
    else if (!layout.isContinued) readOutside(own, line);
    before = own;
  });
  flush();
  return lines;
}
