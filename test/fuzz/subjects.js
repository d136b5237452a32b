// What the targets share. A parser has `make`, which gives a mutated input, and the `steps` that
// are then taken on it, each with its path and its bytes. The first step says if it is accepted.
import { readFileSync } from 'node:fs';
import { labSession } from '../support/lab.js';
import { fixture } from '../support/paths.js';
import { mutatedJson, mutatedText } from './mutate.js';

export const { session, lab } = labSession();

/** A step that opens the input as a device. */
export const opening =
  (opener, use, ...options) =>
  async (path) => {
    const device = session.openWith(opener, [path, ...options]);
    try {
      return await use(device, path);
    } finally {
      device.close();
    }
  };

export const fixtureText = (name) => readFileSync(fixture(name), 'utf8');

export const fromTexts =
  (...texts) =>
  (random) =>
    mutatedText(random.pick(texts), random);
export const fromJson =
  (...values) =>
  (random) =>
    mutatedJson(values, random);
