import { parseAccess, parseShortAccess } from './formats/access.js';
import { parseAudit } from './formats/audit.js';
import { parseCef } from './formats/cef.js';
import { createIisParser } from './formats/iis.js';
import type { LineParser } from './formats/lines.js';
import { parseLogfmt } from './formats/logfmt.js';
import { parseLtsv } from './formats/ltsv.js';
import { parseWindowsEvent } from './formats/windows-event.js';
import { createZeekParser } from './formats/zeek.js';
import { namedParser } from './named/compile.js';
import { type FormatName, NAMED_FORMATS } from './named/formats.js';
import { createLogFormatParser } from './named/log-format.js';
import type { Layout } from './types.js';

/** Undefined unless each line of the format is read on its own. */
export function lineParserOf(format: Layout['format'] | undefined, layout: Layout): LineParser | undefined {
  switch (format) {
    case 'access':
      if (layout.isShortAccess) return parseShortAccess;
      return layout.logFormat ? createLogFormatParser(layout.logFormat) : parseAccess;
    case 'logfmt':
      return layout.audit ? parseAudit : parseLogfmt;
    case 'cef':
      return parseCef;
    case 'ltsv':
      return parseLtsv;
    case 'windows-event':
      return parseWindowsEvent;
    case 'iis':
      return createIisParser(layout);
    case 'zeek':
      return createZeekParser(layout);
    default:
      return format && format in NAMED_FORMATS ? namedParser(format as FormatName) : undefined;
  }
}
