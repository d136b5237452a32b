import { createHash } from 'node:crypto';

/** The same `name` gives the same choices, so that any one case can be made again alone. */
export function randomFor(name) {
  let state = createHash('sha256').update(name).digest().readUInt32BE() || 1;
  function below(limit) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * limit);
  }
  return {
    below,
    oneIn: (count) => below(count) === 0,
    pick: (choices) => choices[below(choices.length)],
    /** Under 2 ** `bits`, and as often of one length as of another. */
    scaled: (bits) => below(2 ** (1 + below(bits))),
  };
}
