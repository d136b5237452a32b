// A program written against a release works in every later one. record.js adds a release.
// Where a released result was wrong, correct its line in the fixture, and say why in the commit.
import { readFileSync, readdirSync } from 'node:fs';
import t from 'tap';
import { fixture } from '../support/paths.js';
import { describeBehaviour, withDeclarations } from './describe.js';
import { Surface, breaksOf } from './surface.js';

const releases = readdirSync(fixture('released'));
const { behaviour, failures } = await describeBehaviour();

t.ok(releases.length > 0, 'a release is on record');
t.strictSame(failures, [], 'every call works');

for (const name of releases) {
  t.test(name, async (t) => {
    const released = Surface.fromText(readFileSync(fixture(`released/${name}`), 'utf8'));
    const today = await withDeclarations(behaviour, released);
    t.strictSame(breaksOf(released, today), [], 'all of it is still there');
  });
}
