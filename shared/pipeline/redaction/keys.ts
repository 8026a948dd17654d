import type { Rules } from './rules.js';

const MAX_REMEMBERED = 2000;

export interface Key {
  /** In lower case, and split at its dots. */
  parts: string[];
  /** `user` for `user_2`, which is how a reader names a key that a line has twice. */
  numbered?: string;
  /** Whether no rule can match in the key's own text, wherever it stands. */
  isClean: boolean;
}

/** The same keys come in record after record, so each is examined once. */
export function createKeyReader(rules: Rules): (key: string) => Key {
  const known = new Map<string, Key>();
  return (text) => {
    let key = known.get(text);
    if (key) return key;
    key = {
      parts: text.toLowerCase().split('.'),
      numbered: /^(.+)_\d+$/.exec(text)?.[1],
      // With any other character it could hold a pair, and whether that matches depends on the path.
      isClean: /^[\w.@-]*$/.test(text) && rules.matchesIn(text, [], true).length === 0,
    };
    if (known.size < MAX_REMEMBERED) known.set(text, key);
    return key;
  };
}

/** OpenTelemetry's attributes and HAR's headers are lists of {key, value} or {name, value}. */
export function nameOfPair(record: Record<string, unknown>): string | undefined {
  const name = record.key ?? record.Key ?? record.name ?? record.Name;
  return typeof name === 'string' ? name : undefined;
}

/** Assigning to `__proto__` would lose the value. */
export function put(record: Record<string, unknown>, key: string, value: unknown): void {
  if (key === '__proto__') Object.defineProperty(record, key, { value, enumerable: true, configurable: true });
  else record[key] = value;
}
