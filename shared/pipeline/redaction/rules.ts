import type { OptionsOf } from '../transformers/schemas.js';
import { decodingsOf, mayHaveEscapes, type Span } from './decodings.js';
import { createPairFinder, type Field, mentionOf } from './pairs.js';
import { type Pattern, PRESETS } from './presets.js';

export type Redaction = Pick<
  OptionsOf<'redact'>,
  'fields' | 'patterns' | 'presets' | 'ignoreCase' | 'mode' | 'mask' | 'salt'
>;

/** `rule` counts through the fields, then the patterns, then the presets. */
export type Match = Span & { rule: number };

/** What a redaction asks to hide. */
export interface Rules {
  /** The field that ends at the last of these keys, or -1. */
  fieldAt(path: string[]): number;
  /** The patterns, and the values of fields, that are inside a text, however it is escaped. */
  matchesIn(text: string, path: string[], withFields: boolean): Match[];
}

const mayHold = ({ needs }: Pattern, text: string) => needs === undefined || text.includes(needs);

function* spansOf({ regex, measure }: Pattern, text: string): Generator<Span> {
  regex.lastIndex = 0;
  for (let match = regex.exec(text); match; match = regex.exec(text)) {
    const length = measure ? measure(match[0]) : match[0].length;
    if (length > 0) yield { start: match.index, end: match.index + length };
    regex.lastIndex = match.index + (length || 1);
  }
}

export function compileRules({ fields: names, patterns: sources, presets, ignoreCase }: Redaction): Rules {
  const fields = names.map((name): Field => ({ name, keys: name.toLowerCase().split('.').reverse() }));
  const finders = fields.map(createPairFinder);
  const mention = mentionOf(fields);
  const lastKeys = new Set(fields.map(({ keys }) => keys[0]));
  const patterns = [
    ...sources.map((source): Pattern[] => [{ regex: new RegExp(source, ignoreCase ? 'gi' : 'g') }]),
    ...presets.map((name) => PRESETS[name]),
  ].flatMap((list, index) => list.map((pattern) => ({ pattern, rule: fields.length + index })));

  return {
    fieldAt(path) {
      if (!lastKeys.has(path[path.length - 1]) && !lastKeys.has('*')) return -1;
      return fields.findIndex(
        ({ keys }) =>
          keys.length <= path.length && keys.every((key, back) => key === '*' || key === path[path.length - 1 - back]),
      );
    },
    matchesIn(written, path, withFields) {
      const matches: Match[] = [];
      const mayMatch =
        (withFields && mention.test(written)) ||
        mayHaveEscapes(written) ||
        patterns.some(({ pattern }) => mayHold(pattern, written) && written.search(pattern.regex) !== -1);
      if (!mayMatch) return matches;
      // A value ends where the least decoded text says so: %26 is no end, and \\" is one.
      let settledKeys: Set<number> | undefined;
      for (const { text, locate } of decodingsOf(written)) {
        for (let rule = 0; withFields && rule < finders.length; rule++) {
          for (const { keyStart, start, end } of finders[rule]?.(text, path) ?? []) {
            const place = locate(keyStart, keyStart).start * finders.length + rule;
            const span = locate(start, end);
            const isQuoted = /["']/.test(text.charAt(start - 1)) && written[span.start - 1] !== text[start - 1];
            settledKeys ??= new Set();
            if (end > start && (isQuoted || !settledKeys.has(place))) matches.push({ ...span, rule });
            settledKeys.add(place);
          }
        }
        for (const { pattern, rule } of patterns) {
          if (!mayHold(pattern, text)) continue;
          for (const { start, end } of spansOf(pattern, text)) matches.push({ ...locate(start, end), rule });
        }
      }
      return matches;
    },
  };
}

/** In order, with those that overlap made one. */
export function merged<Each extends Span>(matches: Each[]): Each[] {
  const result: Each[] = [];
  for (const match of matches.toSorted((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    if (last && match.start < last.end) last.end = Math.max(last.end, match.end);
    else result.push({ ...match });
  }
  return result;
}
