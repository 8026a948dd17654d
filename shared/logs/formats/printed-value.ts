// An object as Node or Python prints it, such as { level: 'info', ok: True }, turned into JSON. Nothing is evaluated.
const STRING = String.raw`'[^'\\\n]*(?:\\.[^'\\\n]*)*'|"[^"\\\n]*(?:\\.[^"\\\n]*)*"|\x60[^\x60\\\n]*(?:\\.[^\x60\\\n]*)*\x60`;
const TOKEN = new RegExp(
  [
    // Node breaks a long string at its line ends, and writes + between the pieces.
    String.raw`(?<strings>(?:${STRING})(?: \+\s+(?:${STRING}))*)`,
    String.raw`(?<key>(?<![\w$])[A-Za-z_$][\w$]*|\[(?:Symbol\(\w+\)|cause|errors)\])(?=:)`,
    String.raw`(?<word>\b(?:True|False|None|undefined|NaN|nan)\b|-?\b(?:Infinity|inf)\b)`,
    String.raw`\d{4}-\d\d-\d\dT[\d:.]+Z|\[(?:Object|Array|Function[^\]\n]{0,100}|Circular \*\d+)\]`,
    // An unclosed string ends the search, which would otherwise start again at each quote.
    String.raw`(?<rest>['"\x60].*)`,
  ].join('|'),
  'gs',
);
const ONE_STRING = new RegExp(STRING, 'g');
const WORDS: Partial<Record<string, string>> = { True: 'true', False: 'false' };

function jsonEscape(piece: string): string {
  if (piece === '"') return '\\"';
  if (piece.length === 4) return `\\u00${piece.slice(2)}`;
  return piece === "\\'" || piece === '\\`' ? piece.charAt(1) : piece;
}

const inside = (quoted: string) => quoted.slice(1, -1).replace(/\\x[\dA-Fa-f]{2}|\\.|"/g, jsonEscape);

const FRAME = String.raw`\r?\n +(?:at |\.\.\. \d)`;
const HEADING = String.raw`(?:[A-Z][\w$]{0,60})?(?:Error|Exception)\b`;
/** Node prints an error as its stack with no quotes, or in brackets if it has none, and then its own fields in braces. */
const ERROR = new RegExp(
  String.raw`(?<=^ {0,100}(?:\{ )?[\w$[\]]{1,100}: )(${HEADING}.*(?:\r?\n(?! +at ).*){0,20}?(?:${FRAME}.*?){1,200}?|\[${HEADING}.*\])( \{|,)?(?=\r?\n)(?!${FRAME})`,
  'gm',
);

const withQuotedErrors = (text: string) =>
  text.replace(ERROR, (_, stack: string, next = '') =>
    next === ' {' ? `{ "stack": ${JSON.stringify(stack)},` : JSON.stringify(stack) + next,
  );

export const fromPrintedValue = (text: string): string =>
  withQuotedErrors(text).replace(TOKEN, (token, strings?: string, _key?: string, word?: string, rest?: string) => {
    if (strings) return `"${(strings.match(ONE_STRING) ?? []).map(inside).join('')}"`;
    return rest ?? (word ? (WORDS[word] ?? 'null') : JSON.stringify(token));
  });
