import type { Layout } from './types.js';

export const MIXED_REQUESTS =
  'Other lines, such as errors, stand among the requests and count as records too. To count only requests, filter on status';

/** What the user should be told about how a log's times are read, and about which of them start a record. */
export function layoutWarnings({ format, hasTextLines, time, text }: Layout): string[] {
  const needsTimes = time.fixedMs === undefined;
  const openings = text?.openings?.map((opening) => JSON.stringify(opening)).join(' or ');
  return [
    needsTimes && time.assumption,
    needsTimes && text?.weakForm === 'day' && 'The log has dates but no times of day, so its records count at midnight',
    openings &&
      `Few lines have a time. A record is taken to start with ${openings}, and to hold the lines up to the next. If that is wrong, set pattern`,
    text?.gluedStart &&
      !text.hasLevels &&
      'Line ends seem to be missing, so a time that touches the text before it is taken to start a record. If that is wrong, set pattern',
    format === 'access' && hasTextLines && MIXED_REQUESTS,
    ...(text?.doubts ?? []),
  ].filter((warning): warning is string => Boolean(warning));
}
