// What the tokenizer in wasm/ and the code that calls it agree on. Both compilers read this file.
//
// The tokenizer checks lines of a log and writes the values that rules need to a tape. An entry is two 32-bit numbers:
// `field << FIELD_SHIFT | form << FORM_SHIFT | kind`, and a payload. Each line ends with an END whose payload is the
// address of the next line.

export const FIELD_SHIFT = 8;
export const FORM_SHIFT = 4;

// Kinds of entry, by their payload.
/** Nothing. Ends an object or an array, and has no field. */
export const END = 0;
/** The number itself. */
export const INTEGER = 1;
/** The id of a text in the dictionary. */
export const KNOWN = 2;
/** The address of a 64-bit number. */
export const DOUBLE = 3;
/** The address of a text's address and length. */
export const SPAN = 4;
/** A text's `hashText`, in place of the text. */
export const HASH = 5;
export const OBJECT = 6;
export const ARRAY = 7;

// Forms: how a text becomes a value.
export const AS_TEXT = 0;
export const AS_JSON = 1;
/** It has the type that it spells. */
export const AS_TYPED = 2;
/** A cell of CSV, to which the next two can be added. */
export const AS_CELL = 4;
export const WITH_DECIMAL_COMMA = 1;
export const WITH_DOUBLED_QUOTES = 2;

// What is needed of a field.
export const NEEDS_MEMBERS = 0;
export const NEEDS_WHOLE = 1;
export const NEEDS_MINUTE = 2;
export const NEEDS_HASH = 3;

/** Fields are numbered from the record itself. 0 stands for one that is not needed. */
export const ROOT_FIELD = 1;

// An access log's columns: their positions in COLUMNS.
export const TIME = 0;
export const IP = 1;
export const USER = 2;
export const HOST = 3;
export const METHOD = 4;
export const PATH = 5;
export const PATHNAME = 6;
export const PROTOCOL = 7;
export const STATUS = 8;
export const BYTES = 9;
export const REFERER = 10;
export const AGENT = 11;
export const FIRST_EXTRA = 12;
export const MAX_EXTRAS = 200;

// A learned header of plain text, by the offsets of its parts. A span is two numbers, counted from the line's start.
/** Another that differs only in digits or small letters which must match, or 0. */
export const HEADER_NEXT = 4;
export const HEADER_LENGTH = 8;
export const HEADER_ENDS_WITH_TIME = 12;
export const HEADER_TIME = 16;
/** With their fraction. The span starts at 0 if there are none. */
export const HEADER_SECONDS = 24;
/** The span ends at 0 if there is none. */
export const HEADER_LEVEL = 32;
export const HEADER_BYTES = 48;
export const MAX_HEADER_BYTES = 160;
/** For each byte, what else will do in its place: 0, or `ANY_DIGIT` plus a number of small letters from `a` on. */
export const HEADER_CHOICES = HEADER_BYTES + MAX_HEADER_BYTES;
export const ANY_DIGIT = 0x80;
// A branch in the tree of headers. It starts with the place of the byte that it tests, where a header has -1.
export const BRANCH_BIT = 4;
export const BRANCH_CHILDREN = 8;

/** Small enough to stay in the processor's cache. A longer line is left to the general reader. */
export const INPUT_BYTES = 256 * 1024;
export const DICTIONARY_SIZE = 64 * 1024;

// The tokenizer's memory, by address. It never grows, and pages that are not touched cost nothing.
const MB = 1024 * 1024;
/** For each column three numbers: its field, the field of its second name, and its form. */
export const COLUMNS = 16 * 1024;
export const FIELDS = 64 * 1024;
export const FIELD_TABLE = 128 * 1024;
export const RECENT_KEYS = 160 * 1024;
export const SCRATCH = 192 * 1024;
export const KEYS = 256 * 1024;
export const KEY_BYTES = 256 * 1024;
/** Has room after it, since bytes are read sixteen at a time. */
export const INPUT = 640 * 1024;
export const DICTIONARY_TABLE = MB;
/** For each id, the address and the length of its text. */
export const DICTIONARY_SPANS = 1536 * 1024;
export const DICTIONARY_TEXT = 2 * MB;
export const DICTIONARY_END = 5 * MB;
/** A message with its stack trace. The dictionary's last text may run past its end. */
export const JOINED = DICTIONARY_END + 64 * 1024;
/** A byte for each of 16,384 hashes, which is set if a word with that hash may be a level. */
export const LEVEL_WORDS = JOINED + INPUT_BYTES + 1024;
/** Starts with the address of the tree's root. */
export const HEADERS = LEVEL_WORDS + 16 * 1024;
export const HEADERS_END = 6 * MB;
/** A byte of input makes at most two entries, and one payload. */
export const PAYLOADS = 6 * MB;
export const TAPE = 10 * MB;
export const MEMORY_BYTES = 16 * MB;
