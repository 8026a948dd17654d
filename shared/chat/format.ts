import { counted } from '../base/counted.js';
import { InvalidInputError, MillraceError } from '../base/errors.js';
import { type Formatted, Formatter } from './formatter.js';
import { LIMITS, tooLong } from './limits.js';
import { checkRequest, readRequest } from './request.js';
import {
  type FormatOptions,
  type FormatRequest,
  type FormatResponse,
  type GivenConversation,
  isBatch,
  type Warning,
} from './schemas.js';
import { Tokenizer } from './tokens/tokenizer.js';

/** The library has no stored tokenizers, so it takes a loaded one in place of a name. */
type LibraryOptions = Omit<FormatOptions, 'tokenizer'> & { tokenizer?: Tokenizer | string };
type Result = Omit<Formatted, 'warnings'>;
type BatchResult = { [Field in keyof Result]: NonNullable<Result[Field]>[] };

const MAX_WARNINGS = 100;

function formatBatch(formatter: Formatter, conversations: GivenConversation[]): Formatted[] {
  let chars = 0;
  return conversations.map((conversation, conversationIndex) => {
    try {
      const formatted = formatter.format(conversation);
      chars += formatted.prompt.length;
      if (chars > LIMITS.outputChars) throw tooLong();
      return { ...formatted, warnings: formatted.warnings.map((warning) => ({ ...warning, conversationIndex })) };
    } catch (error) {
      if (error instanceof MillraceError) Object.assign(error, { details: { ...error.details, conversationIndex } });
      throw error;
    }
  });
}

function withWarnings(response: FormatResponse, warnings: Warning[]): FormatResponse {
  if (warnings.length > MAX_WARNINGS) {
    const hidden = warnings.splice(MAX_WARNINGS - 1);
    const kinds = [...new Set(hidden.map(({ kind }) => kind))].join(', ');
    warnings.push({
      kind: 'more-warnings',
      detail: `There ${hidden.length === 1 ? 'is' : 'are'} ${counted(hidden.length, 'more warning')}: ${kinds}`,
    });
  }
  if (warnings.length > 0) response.warnings = warnings;
  return response;
}

export function formatRequest(request: FormatRequest, tokenizer?: Tokenizer): FormatResponse {
  const { messages } = request;
  const formatter = new Formatter(request, true, tokenizer);
  if (!isBatch(messages)) {
    const { warnings, ...result } = formatter.format(messages);
    return withWarnings(result, [...formatter.missingTokens(), ...warnings]);
  }
  const results = formatBatch(formatter, messages);
  const fields = Object.keys(results[0] as Formatted).filter((field) => field !== 'warnings') as (keyof Result)[];
  const lists = Object.fromEntries(fields.map((field) => [field, results.map((result) => result[field])]));
  return withWarnings(lists as BatchResult, [
    ...formatter.missingTokens(),
    ...results.flatMap(({ warnings }) => warnings),
  ]);
}

function takeTokenizer<Given>(given: Given): [Given, Tokenizer | undefined] {
  const tokenizer = (given as LibraryOptions | null)?.tokenizer;
  return tokenizer instanceof Tokenizer ? [{ ...given, tokenizer: undefined }, tokenizer] : [given, undefined];
}

function refuseTokenizerName({ tokenizer }: LibraryOptions): void {
  if (tokenizer !== undefined)
    throw new InvalidInputError('tokenizer: a name is for the route; the library takes the result of loadTokenizer');
}

/**
 * Does what POST chat/format does: the prompt, with spans, tokens and warnings. Give the request as JSON text to keep
 * what a JavaScript object cannot: `1.0`, and the order of keys such as "2".
 */
export function formatChat(
  request: LibraryOptions & { messages: GivenConversation },
): Result & { warnings?: Warning[] };
export function formatChat(
  request: LibraryOptions & { messages: GivenConversation[] },
): BatchResult & { warnings?: Warning[] };
export function formatChat(request: (LibraryOptions & Pick<FormatRequest, 'messages'>) | string): FormatResponse;
export function formatChat(given: LibraryOptions | string): FormatResponse {
  const [rest, tokenizer] = takeTokenizer(given);
  const request = readRequest(rest, tokenizer !== undefined);
  refuseTokenizerName(request);
  return formatRequest(request, tokenizer);
}

/** The prompt for a conversation, or one for each of a batch. */
export function applyTemplate(messages: GivenConversation, options?: LibraryOptions): string;
export function applyTemplate(messages: GivenConversation[], options?: LibraryOptions): string[];
export function applyTemplate(messages: FormatRequest['messages'], options?: LibraryOptions): string | string[];
export function applyTemplate(messages: FormatRequest['messages'], given: LibraryOptions = {}): string | string[] {
  const [options, tokenizer] = takeTokenizer(given);
  checkRequest(messages, options, tokenizer !== undefined);
  refuseTokenizerName(options);
  const formatter = new Formatter(options as FormatOptions, false, tokenizer);
  return isBatch(messages)
    ? formatBatch(formatter, messages).map(({ prompt }) => prompt)
    : formatter.format(messages).prompt;
}
