// What a program may count on: subjects, each with keys, each with a set of words.
// Most sets may only grow. That of NEEDS may only shrink, and a JSON key keeps its type.

/** The key of what a program must supply: parameters by position, members, or a permission. */
export const NEEDS = '(needs)';

export class Surface {
  /** `{ subject: { key: [word, ...] } }` */
  subjects = {};

  keysOf(subject) {
    return (this.subjects[subject] ??= Object.create(null));
  }

  add(subject, key, ...words) {
    const keys = this.keysOf(subject);
    keys[key] = [...new Set([...(keys[key] ?? []), ...words])].sort();
  }

  /** Where a subject has several forms, it needs only what all of them need. */
  need(subject, words) {
    const keys = this.keysOf(subject);
    keys[NEEDS] = (keys[NEEDS] ?? words).filter((word) => words.includes(word));
  }

  /** JSON, with one subject to a line. */
  toText() {
    const lines = Object.keys(this.subjects)
      .sort()
      .map((subject) => {
        const keys = Object.entries(this.subjects[subject]).map(
          ([key, words]) => `${JSON.stringify(key)}: ${JSON.stringify(words.join('|'))}`,
        );
        return `${JSON.stringify(subject)}: {${keys.join(', ')}}`;
      });
    return `{\n${lines.join(',\n')}\n}\n`;
  }

  static fromText(text) {
    const surface = new Surface();
    for (const [subject, keys] of Object.entries(JSON.parse(text))) {
      const held = surface.keysOf(subject);
      for (const [key, words] of Object.entries(keys)) held[key] = words.split('|').filter(Boolean);
    }
    return surface;
  }
}

const without = (words, others) => words.filter((word) => !others.includes(word));
const listed = (words) => words.join('|') || 'nothing';

function lostWords(then, now) {
  const lost = without(then, now);
  return lost.length > 0 && `no longer has ${listed(lost)}; it has ${listed(now)}`;
}

function newDemands(then, now) {
  const added = without(now, then);
  return added.length > 0 && `now also ${listed(added)}`;
}

/** Null means unknown, so a value may take its place. A key of several types may gain more. */
function changedType(then, now) {
  const [knownThen, knownNow] = [then, now].map((types) => without(types, ['null']));
  const changed =
    without(knownThen, knownNow).length > 0 || (knownThen.length === 1 && knownNow.length > 1);
  return changed && `was ${listed(then)}, and is ${listed(now)}`;
}

/** A parameter that takes any Uint8Array still takes a Buffer. */
const narrowedParameter = (then, now) =>
  lostWords(then, now.includes('Uint8Array') ? [...now, 'Buffer'] : now);

function ruleFor(subject, key) {
  if (key === NEEDS) return newDemands;
  if (subject.endsWith('()') && /^\d+$/.test(key) && subject.startsWith('type '))
    return narrowedParameter;
  return subject.startsWith('json ') ? changedType : lostWords;
}

/** One line for each thing of `released` that `today` breaks. */
export function breaksOf(released, today) {
  return Object.entries(released.subjects).flatMap(([subject, keys]) => {
    const current = today.subjects[subject];
    if (!current) return `${subject} is gone`;
    return Object.entries(keys).flatMap(([key, words]) => {
      const problem = key in current ? ruleFor(subject, key)(words, current[key]) : 'is gone';
      return problem ? `${subject}: ${key} ${problem}` : [];
    });
  });
}
