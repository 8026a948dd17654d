import { z } from 'zod';
import { nameSchema } from '../base/validate.js';
import { LIMITS } from './limits.js';

const sourceSchema = z.string().max(LIMITS.templateChars);
const objectSchema = z.record(z.string(), z.unknown());
const tokenSchema = z
  .union([z.string(), z.looseObject({ content: z.string() })], 'must be a string, {"content"} or null')
  .nullish();

/** Any other field reaches the template as it is. */
const messageSchema = z.object({
  role: z.string(),
  content: z.unknown().optional().describe('Text, a list of parts, or null'),
  tool_calls: z.array(z.unknown()).nullish(),
});

const shareGptSchema = z.object({ from: z.string(), value: z.unknown() }).describe("ShareGPT's shape");

export const conversationSchema = z.array(messageSchema).max(LIMITS.messages);

export const batchSchema = z.array(conversationSchema).max(LIMITS.conversations);

export const isBatch = (messages: unknown): messages is GivenConversation[] =>
  Array.isArray(messages) && Array.isArray(messages[0]);

const customTemplateSchema = z.object({
  chatTemplate: sourceSchema.describe('Nunjucks'),
  bosToken: z.string().nullish(),
  eosToken: z.string().nullish(),
  addBosToken: z.boolean().optional(),
  addEosToken: z.boolean().optional(),
});

const tokenizerConfigSchema = z.looseObject({
  chat_template: z
    .union(
      [
        sourceSchema,
        z.array(z.object({ name: z.string(), template: sourceSchema })),
        z.record(z.string(), sourceSchema),
      ],
      'must be a template or a list of {"name", "template"}',
    )
    .nullish(),
  bos_token: tokenSchema,
  eos_token: tokenSchema,
});

/** Where a template comes from; what is stored under a name. */
export const definitionSchema = z.strictObject({
  chatTemplate: sourceSchema.optional().describe("A model's Jinja template, unchanged"),
  tokenizerConfig: tokenizerConfigSchema.optional().describe("A model's tokenizer_config.json"),
  customTemplate: customTemplateSchema.optional().describe('A template of chat-formatter'),
  bosToken: tokenSchema.describe("By default tokenizerConfig's. Null says that there is none"),
  eosToken: tokenSchema.describe("By default tokenizerConfig's. Null says that there is none"),
});

export const optionsSchema = definitionSchema.extend({
  templateKey: z
    .string()
    .max(128)
    .optional()
    .describe('A built-in or stored template. With no template at all, `default`'),
  templateName: z
    .string()
    .max(128)
    .optional()
    .describe("One of tokenizerConfig's named templates: by default tool_use if there are tools, or else default"),
  addGenerationPrompt: z.boolean().optional().describe("Open the assistant's turn"),
  continueFinalMessage: z.boolean().optional().describe("End the prompt inside the last message's text"),
  isBeginningOfSequence: z.boolean().optional().describe('Add the BOS token unless the prompt starts with it'),
  isEndOfSequence: z.boolean().optional().describe('Add the EOS token unless the prompt ends with it'),
  omitBos: z.boolean().optional().describe('Leave out a leading BOS token'),
  tools: z.array(z.unknown()).nullish(),
  documents: z.array(z.unknown()).nullish(),
  system: z
    .union([z.string(), z.array(objectSchema)], 'must be text or a list of parts')
    .nullish()
    .describe("A system message to put first, as in Anthropic's requests"),
  variables: objectSchema.optional().describe('More variables for the template, such as enable_thinking'),
  now: z
    .union([z.iso.datetime({ local: true, offset: true }), z.iso.date()], 'must be an ISO 8601 date or time')
    .optional()
    .describe('Fixes the clock of strftime_now. An offset is ignored'),
  normalize: z.boolean().optional().describe('Adapt messages to what the template expects; true by default'),
  spans: z.boolean().optional().describe("Report where the assistant's turns are"),
  specialTokens: z
    .enum(['warn', 'refuse', 'allow'])
    .optional()
    .describe('When a message, tool or document holds one; warn by default'),
  droppedContent: z
    .enum(['warn', 'refuse', 'allow'])
    .optional()
    .describe('When the template leaves out some of the input; warn by default'),
  tokenizer: nameSchema.optional().describe('A stored tokenizer, to count tokens with'),
  tokenIds: z.boolean().optional().describe("Give the ids, and the assistant's mask"),
  maxTokens: z.int().min(1).optional().describe('Drop the oldest turns until the prompt fits'),
  timeoutMs: z
    .int()
    .min(1)
    .max(LIMITS.maxTimeoutMs)
    .optional()
    .describe("The template's time for each conversation; 2000 by default"),
});

const anyShapeSchema = z.array(z.union([messageSchema, shareGptSchema])).max(LIMITS.messages);

export const formatRequestSchema = optionsSchema.extend({
  messages: z
    .union([anyShapeSchema, z.array(anyShapeSchema).max(LIMITS.conversations)])
    .describe('A conversation, or a batch of them'),
});

/** As much of a request as is needed to hand it to a worker, which checks the rest. */
export const requestOutlineSchema = z.object({
  ...optionsSchema.pick({ templateKey: true, tokenizer: true, timeoutMs: true }).shape,
  chatTemplate: z.unknown().optional(),
  tokenizerConfig: z.unknown().optional(),
  customTemplate: z.unknown().optional(),
});

const spanSchema = z.object({
  start: z.int().describe("In UTF-16 units, as JavaScript's slice counts"),
  end: z.int(),
  codePointStart: z.int().describe('In code points, as Python counts'),
  codePointEnd: z.int(),
});

const warningSchema = z.object({
  kind: z
    .enum(['special-token', 'dropped-content', 'missing-token', 'missing-span', 'dropped-turns', 'more-warnings'])
    .describe(
      'special-token: the input holds one. dropped-content: the template left out some of the input. ' +
        'missing-token: the template uses bos_token or eos_token, and none was given; null says that there is none. ' +
        "missing-span: an assistant's turn was not found in the prompt. dropped-turns: maxTokens dropped messages. " +
        'more-warnings: counts those past the first 99',
    ),
  detail: z.string(),
  conversationIndex: z.int().optional(),
  messageIndex: z.int().optional(),
  tokens: z.array(z.string()).optional(),
});

const oneOrBatch = <Item extends z.ZodType>(item: Item) => z.union([item, z.array(item)]).optional();

export const formatResponseSchema = z.object({
  prompt: z.union([z.string(), z.array(z.string())]).describe('A list for a batch'),
  spans: oneOrBatch(z.array(spanSchema)),
  tokenCount: oneOrBatch(z.int()),
  tokenIds: oneOrBatch(z.array(z.int())),
  assistantMask: oneOrBatch(z.array(z.int())).describe("For each id, 1 if it is in one of the assistant's turns"),
  droppedMessages: oneOrBatch(z.array(z.int())).describe('The indexes of the messages that maxTokens left out'),
  warnings: z.array(warningSchema).optional(),
});

export const templateSummarySchema = z.object({ name: nameSchema, language: z.enum(['jinja', 'nunjucks']) });

export const storedTemplateSchema = definitionSchema.extend({ ...templateSummarySchema.shape, isBuiltIn: z.boolean() });

export const storedTokenizerSchema = z.object({
  name: nameSchema,
  model: z.string().describe('Such as BPE or Unigram'),
  vocabularySize: z.int(),
  bytes: z.int(),
  sha256: z.string(),
});

export type Fields = Record<string, unknown>;
export type ShareGptMessage = z.infer<typeof shareGptSchema>;
export type StoredTokenizer = z.infer<typeof storedTokenizerSchema>;
// The first form takes object literals with more fields, the second takes interfaces, such as an SDK's.
export type Message = (z.infer<typeof messageSchema> & Record<string, unknown>) | z.infer<typeof messageSchema>;
export type Conversation = Message[];
export type GivenConversation = (Message | ShareGptMessage)[];
export type TemplateConfig = z.infer<typeof customTemplateSchema>;
export type TokenizerConfig = z.infer<typeof tokenizerConfigSchema>;
export type TemplateDefinition = z.infer<typeof definitionSchema>;
export type FormatOptions = z.infer<typeof optionsSchema>;
export type FormatRequest = FormatOptions & { messages: GivenConversation | GivenConversation[] };
export type RequestOutline = z.infer<typeof requestOutlineSchema>;
export type FormatResponse = z.infer<typeof formatResponseSchema>;
export type Span = z.infer<typeof spanSchema>;
export type Warning = z.infer<typeof warningSchema>;
export type TemplateSummary = z.infer<typeof templateSummarySchema>;
export type StoredTemplate = z.infer<typeof storedTemplateSchema>;
