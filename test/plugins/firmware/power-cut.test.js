// Cuts the power in a failsafe burn, and leaves the write of that step torn.
import fc from 'fast-check';
import t from 'tap';
import { imageAt, markedSlots } from '../../../transports/sim/images/boot-rom.ts';
import { imageOf, realImage } from '../../support/images.js';
import { labSession } from '../../support/lab.js';
import { needs, program, samples } from '../../support/needs.js';

const identityOf = ({ guids, macs, vsd, psid }) => JSON.stringify({ guids, macs, vsd, psid });

/** Tries `change` once whole, and then cut at each step that `choose` picks. */
async function sweep(t, name, change, { choose, prepare, identities, again = () => change } = {}) {
  const { lab, session } = labSession([name]);
  const card = lab.card(name);
  const { contents, cells } = card.flash;
  const rebooted = () => (session.close(), card.reset(), session.open(name, ['flash']));
  session.hooks.warn = () => undefined;
  await prepare?.(rebooted(), card);
  const before = await rebooted().fw.query();
  const original = Buffer.from(contents);
  let steps = -cells.steps;
  await change(rebooted().fw);
  steps += cells.steps;
  const after = await rebooted().fw.query();
  const allowed = [before, ...(identities === 'either' ? [after] : [])].map(identityOf);

  const [faults, booted] = [[], new Set()];
  const points = choose?.(steps) ?? Array.from({ length: steps }, (_, index) => index + 1);
  for (const point of points) {
    original.copy(contents);
    const { fw } = rebooted();
    cells.cutAtStep = cells.steps + point;
    const error = await change(fw).then(
      () => null,
      (failure) => failure,
    );
    if (!/stopped while/.test(error?.hint)) faults.push(`${point}: ${error}`);
    // A real chip may take either of two marked slots, so each must be whole.
    const slots = markedSlots(contents, card.spec.chip);
    if (slots.length === 0 || !slots.every((slot) => imageAt(contents, card.spec.chip, slot)))
      faults.push(`${point}: slots ${slots}`);
    const survivor = rebooted();
    const found = await survivor.fw.query();
    booted.add(
      found.runningVersion === before.version && identityOf(found) === allowed[0] ? 'old' : 'new',
    );
    if (![before.version, after.version].includes(found.runningVersion))
      faults.push(`${point}: ${found.runningVersion}`);
    if (
      /boot the old image, [\d.]+, which/.test(error?.hint) &&
      found.runningVersion !== before.version
    )
      faults.push(`${point}: ${error.hint}`);
    if (!allowed.includes(identityOf(found))) faults.push(`${point}: ${identityOf(found)}`);
    await again(points.indexOf(point))(survivor.fw);
    const second = await rebooted().fw.query();
    if (second.runningVersion !== after.version || identityOf(second) !== identityOf(after))
      faults.push(`${point}: the second try`);
  }
  session.close();
  t.strictSame([faults, card.referee.violations], [[], []], `${points.length} of ${steps} steps`);
  return booted;
}

for (const [model, options] of [
  ['cx3pro', {}],
  ['cx3pro', { useFirmware: true }],
  ['cx3pro', { dualImage: true }],
  ['cx3pro,part=M25Pxx', {}],
  ['cx4,size=1', {}],
  ['cx4,size=1', { overrideCacheReplacement: true }],
  ['cx4,size=1,update=mcc', {}],
  ['cx5,size=1', {}],
  ['cx5,size=1', { firmwareControl: false }],
  ['cx5,size=1', { overrideCacheReplacement: true }],
]) {
  t.test(`every step of ${model} ${Object.keys(options)}, to each slot`, async (t) => {
    const [first, second] = [
      await imageOf(`${model},fw=40.1.1`, { uid: '99' }),
      await imageOf(`${model},fw=40.1.2`),
    ];
    const burn = (file) => (fw) => fw.burn(file, { ...options, yes: true });
    const booted = await sweep(t, `sim:${model}`, burn(first));
    for (const each of await sweep(t, `sim:${model}`, burn(second), {
      prepare: ({ fw }) => burn(first)(fw),
    }))
      booted.add(each);
    t.strictSame([...booted].sort(), ['new', 'old']);
  });
}

t.test('every step of an edit that is said to be safe', async (t) => {
  await sweep(t, 'sim:cx3pro', (fw) => fw.setGuids({ guid: '10' }), { identities: 'either' });
  const edit = (fw) => fw.setVsd('new');
  await sweep(t, 'sim:cx5,size=1,update=legacy', edit, {
    identities: 'either',
    prepare: ({ fw }) => fw.setVsd('old'),
  });
});

t.test('200 seeded steps of a real image', needs(samples, program('xz', 'xz-utils')), async (t) => {
  const file = realImage('cx3');
  const small = await imageOf('cx3pro,psid=MT_1200111023,fw=2.42.5000');
  const choose = (steps) => {
    const anywhere = fc.sample(
      fc.uniqueArray(fc.noBias(fc.integer({ min: 2, max: steps - 2 })), {
        minLength: 197,
        maxLength: 197,
      }),
      { seed: 6, numRuns: 1 },
    )[0];
    return [1, ...anywhere, steps - 1, steps];
  };
  const burn = (fw) => fw.burn(file, { yes: true });
  const booted = await sweep(t, 'sim:cx3pro,bar=off,psid=MT_1200111023,fw=2.40.1', burn, {
    choose,
    // A real burn takes most of a second, so nine second burns in ten are usually of a small image.
    again: (index) =>
      process.env.MFTSH_SWEEP === 'full' || index % 10 === 0 || index >= 198
        ? burn
        : (fw) => fw.burn(small, { yes: true }),
    prepare: async ({ fw }) => fw.burn(await imageOf('cx3pro,psid=MT_1200111023,fw=2.40.2')),
  });
  t.strictSame([...booted].sort(), ['new', 'old']);
});
