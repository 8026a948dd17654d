import { expect, it } from 'vitest';
import { recordsLayout } from '../../../shared/logs/detect/layout.js';
import { tokenized } from '../aggregate/scan/support.mjs';

const layout = { ...recordsLayout({}), format: 'text', text: { words: 0, hasLevels: true } };
const TIME = '2026-01-05T10:00:00';
const fieldsOf = (words) =>
  tokenized(`${TIME} INFO ${words}\n${TIME} WARN next`, layout, ['time', 'level', 'message', 'a']);

it.each(['[]', '()', '{}'])('leaves a value that runs past %s to the general reader', ([open, close]) => {
  expect(fieldsOf(`peer${open}a=3${close}/0:0 up`)).toBeFalsy();
  expect(fieldsOf(`peer${open}a=3 b${close}/0:0 up`).a).toBe(3);
});
