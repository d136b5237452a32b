import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { labSession } from '../../support/lab.js';
import { fixture, scratch, scratchFile } from '../../support/paths.js';
import { mftsh } from '../../support/run.js';

const open = (name) => labSession().session.open(name);

t.test('state=DIR keeps registers and flash between runs', async (t) => {
  const [folder, image] = [scratch(), scratchFile('image.bin', 'kept')];
  mftsh(['mcra', `sim:cx3,state=${folder},flash=${image}`, '0x1000', '0xabc']);
  const code = '[dev.cr.read(0x1000), await dev.flash.read(0, 5)]';
  const { stdout } = mftsh(['-d', `sim:cx3,state=${folder}`, '--json', '-e', code]);
  t.equal(stdout, '[2748,"6b657074ff"]\n');
  t.throws(() => open(`sim:cx5,state=${folder}`), { message: /holds a cx3, not a cx5/ });
});

t.test('state=DIR keeps what was written to a module, while it stays in its cage', async (t) => {
  const card = `sim:cx5,state=${scratch()}`;
  const i2c = (...args) => mftsh(['i2c', '--port', '1', '--page', '0', ...args]).stdout;
  i2c(card, 'w', '50', 'f0', '5e');
  t.equal(i2c(card, 'r', '50', 'f0'), '5E\n');
  t.equal(i2c(`${card},cages=dac`, 'r', '50', 'f0'), '00\n');
});

t.test('version 1 opens', async (t) => {
  const folder = scratch();
  cpSync(fixture('sim-state-v1'), folder, { recursive: true });
  const { lab, session } = labSession();
  t.equal(session.open(`sim:cx3,state=${folder}`).cr.read(0x1000), 0xcafe);
  t.strictSame(lab.status()[0].heldSemaphores, ['flash']);
});

t.test('a state that cannot be read is refused and left as it is', async (t) => {
  const newer = readFileSync(fixture('sim-state-v1/card.json'), 'utf8').replace(':1,', ':2,');
  for (const [text, reason] of [
    ['{"format', /not a saved card/],
    [newer, /newer mftsh/],
  ]) {
    const folder = scratch({ 'card.json': text });
    t.match(mftsh(['mcra', `sim:cx3,state=${folder}`, '0']), { status: 1, stderr: reason });
    t.equal(readFileSync(join(folder, 'card.json'), 'utf8'), text);
  }
});

t.test('bad names and flash files', async (t) => {
  t.throws(() => open('sim:cx55'), { message: /no model/, hint: /cx5, / });
  t.throws(() => open('sim:cx5,flsh=x'), { message: /"flsh=x" is not an option/ });
  t.throws(() => open('sim:cx5,cages=sfp+spf'), { message: /no kind of cage/, hint: /copper-sfp/ });
  t.throws(() => open('sim:cx5,cagemap=2+0'), { message: /cagemap must be/ });
  t.throws(() => open('sim:cx5,temp=hot'), { message: /temp must be from/ });
  t.throws(() => open(`sim:cx5,flash=${scratch()}/none`), { message: /no such file/ });
  const archive = scratchFile('fw.zip', 'PK\x03\x04');
  t.throws(() => open(`sim:cx5,flash=${archive}`), { message: /is an archive/ });
  const large = scratchFile('fw.bin', Buffer.alloc((16 << 20) + 4));
  t.throws(() => open(`sim:cx5,flash=${large}`), { message: /limit of 16 MiB/ });
});
